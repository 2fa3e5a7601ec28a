"""Reads back what the APA102 driver wrote to `leds.device`."""


def read_frames(path, count=12):
    """Each whole frame, as (red, green, blue) per LED, checked against the protocol."""
    data, size = path.read_bytes() if path.exists() else b"", 4 * count + 8
    frames = []
    for start in range(0, len(data) - size + 1, size):
        head, *leds, tail = (data[at : at + 4] for at in range(start, start + size, 4))
        assert head == tail == bytes(4) and all(led[0] == 0xE0 | 31 for led in leds)
        frames.append([(red, green, blue) for _, blue, green, red in leds])
    return frames


def lit(frame):
    return {index: colour for index, colour in enumerate(frame) if any(colour)}
