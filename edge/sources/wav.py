"""The header of a WAV file whose samples the core can take as they are."""

import struct
from collections.abc import Callable

from edge.pcm import SAMPLE_BYTES, PcmFormat, SampleFormat

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS: dict[tuple[int, int], SampleFormat] = {
    (_INTEGER, 2): "S16_LE",
    (_INTEGER, 3): "S24_3LE",
    (_INTEGER, 4): "S32_LE",
    (_FLOAT, 4): "FLOAT_LE",
}
_MAX_HEADER_BYTES = 16 << 20
_UNKNOWN_SIZE = 0x7FFF0000  # from here up, a size is a writer's way to say "not known yet"
HEADER_BYTES = 44
MAX_DATA_BYTES = 0xFFFFFFFF - HEADER_BYTES


def read_header(read: Callable[[int], bytes]) -> tuple[PcmFormat, int | None] | None:
    """Reads up to the first sample. Gives the format and the size of the audio, or None for
    anything but plain PCM. The size is None if the audio runs to the end of the input: a
    recorder that was killed, or that wrote to a pipe, never went back to fill it in.
    """
    start = read(12)
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        return None
    riff_end, position, pcm = 8 + int.from_bytes(start[4:8], "little"), 12, None
    while len(chunk := read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        position += 8 + size + size % 2
        if name == b"data":
            more_follows = 0 < size < _UNKNOWN_SIZE and position + 8 <= riff_end
            return (pcm, size if more_follows else None) if pcm else None
        if position > _MAX_HEADER_BYTES:
            break
        body = read(size + size % 2)
        if name == b"fmt " and len(body) >= 16:
            pcm = _format(body)
    return None


def _format(body: bytes) -> PcmFormat | None:
    tag, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", body)
    if not channels or frame_bytes % channels:
        return None
    sample_bytes = frame_bytes // channels
    if (tag, bits, sample_bytes) == (_INTEGER, 24, 4):  # as `arecord -f S24_LE` writes it
        return PcmFormat(rate_hz, channels, "S24_LE")
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(body[24:26], "little")
    sample_format = _FORMATS.get((tag, sample_bytes))
    return sample_format and PcmFormat(rate_hz, channels, sample_format)


def make_header(pcm: PcmFormat, data_bytes: int) -> bytes:
    tag = _FLOAT if pcm.sample_format == "FLOAT_LE" else _INTEGER
    bits = 8 * SAMPLE_BYTES[pcm.sample_format]
    layout = (tag, pcm.channels, pcm.rate_hz, pcm.rate_hz * pcm.frame_bytes, pcm.frame_bytes, bits)
    return (
        struct.pack("<4sI4s", b"RIFF", HEADER_BYTES - 8 + data_bytes, b"WAVE")
        + struct.pack("<4sIHHIIHH", b"fmt ", 16, *layout)
        + struct.pack("<4sI", b"data", data_bytes)
    )
