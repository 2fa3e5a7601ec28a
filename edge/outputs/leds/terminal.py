"""The ring, drawn on a terminal; or a line of text at a time, where stdout is not one."""

import locale
import math
import os
from collections.abc import Callable, Sequence

from edge.angles import signed_deg
from edge.config.presets import Ring
from edge.errors import EdgeError
from edge.outputs.base import Context, Snapshot
from edge.outputs.leds.output import RingOutput
from edge.outputs.leds.ring import Colour, Light, paint

RING = Ring("terminal", 24, 0.0, 15.0)
ROWS, RING_COLUMNS, COLUMNS = 15, 39, 79
LED_RADIUS, TRUTH_RADIUS = 6.0, 4.4  # in rows; a row is as tall as two columns are wide
PLAIN_PERIOD_S = 0.5
TRUTH_PERIOD_S = 0.09
MATCH_DEG = 30.0
ERASE_LINE, ERASE_BELOW = "\x1b[K", "\x1b[J"
_ASCII = str.maketrans("●•·°◆", "@o. x")

Truth = Callable[[float], Sequence[float]]


def _cell(azimuth_deg: float, radius: float) -> tuple[int, int]:
    angle = math.radians(azimuth_deg)
    row = ROWS // 2 - round(radius * math.sin(angle))
    return row, RING_COLUMNS // 2 + round(2 * radius * math.cos(angle))


def _degrees(azimuth_deg: float) -> str:
    return f"{round(azimuth_deg) % 360:3}°"


def _captions(lights: list[Light], truths_deg: Sequence[float]) -> list[str]:
    """One for each talker, beside a true bearing that is near; then the true bearings left over."""
    alone = [f"talker {light.id} at {_degrees(light.azimuth_deg)}" for light in lights]
    captions, unmatched = alone[:], list(truths_deg)
    pairs = sorted(
        (abs(signed_deg(true_deg - light.azimuth_deg)), index, true_deg)
        for index, light in enumerate(lights)
        for true_deg in truths_deg
    )
    for apart_deg, index, true_deg in pairs:
        if apart_deg <= MATCH_DEG and true_deg in unmatched and captions[index] == alone[index]:
            unmatched.remove(true_deg)
            captions[index] += f"  true {_degrees(true_deg)}"
    return captions + [f"true {_degrees(each)}" for each in unmatched] or ["nobody is talking"]


class TerminalRing(RingOutput):
    """`truth(t)` gives the true azimuths of those speaking at audio time t, to draw as well."""

    def __init__(self, context: Context, truth: Truth | None = None, fd: int = 1) -> None:
        super().__init__(context)
        self._truth, self._fd = truth, fd
        self._coloured = not os.environ.get("NO_COLOR")
        self._unicode = locale.getencoding().lower() == "utf-8"
        self._shown = ""
        self._plain = False
        self._line_due_s = 0.0

    def wants(self, snapshot: Snapshot) -> bool:
        if self._plain and snapshot.monotonic_s < self._line_due_s:
            return False
        truth_due = bool(self._truth) and snapshot.monotonic_s - self._drawn_s >= TRUTH_PERIOD_S
        return truth_due or super().wants(snapshot)

    def draw(self, lights: list[Light], snapshot: Snapshot | None) -> None:
        truths_deg = self._truth(snapshot.estimate.t) if self._truth and snapshot else ()
        captions = _captions(lights, truths_deg)
        was_plain, self._plain = self._plain, not self._has_room()
        text = ", ".join(captions) if self._plain else self._picture(lights, truths_deg, captions)
        if text == self._shown:
            return
        if not self._plain:
            # The cursor rests above the ring, so a log line pushes the ring down and survives.
            self._write(f"\r{ERASE_LINE}\n{text}{ERASE_BELOW}\x1b[{ROWS}A\r")
        else:
            erase = ERASE_BELOW if self._shown and not was_plain else ""
            clock = f"{snapshot.estimate.t:7.1f} s" if snapshot else ""
            self._write(f"{erase}{clock:9}  {text}\n")
            self._line_due_s = snapshot.monotonic_s + PLAIN_PERIOD_S if snapshot else 0.0
        self._shown = text

    def close(self) -> None:
        shown, self._shown = self._shown, ""
        if shown and not self._plain and os.isatty(self._fd):
            self._write(f"\r{ERASE_BELOW}")

    def _has_room(self) -> bool:
        if not os.isatty(self._fd) or os.environ.get("TERM") == "dumb":
            return False
        columns, rows = os.get_terminal_size(self._fd)
        return (columns or COLUMNS) >= COLUMNS and (rows or 24) > ROWS  # 0: a serial console

    def _picture(
        self, lights: list[Light], truths_deg: Sequence[float], captions: list[str]
    ) -> str:
        grid = [[" "] * RING_COLUMNS for _ in range(ROWS)]
        middle, centre = ROWS // 2, RING_COLUMNS // 2
        labels = {"90°": (0, centre - 1), "180°": (middle, 1), "270°": (-1, centre - 1)}
        for label, (row, column) in (labels | {"0°": (middle, centre + 14)}).items():
            grid[row][column : column + len(label)] = label
        for index, colour in enumerate(paint(RING, lights)):
            row, column = _cell(index * RING.step_deg, LED_RADIUS)
            grid[row][column] = self._led(colour)
        for azimuth_deg in truths_deg:
            row, column = _cell(azimuth_deg, TRUTH_RADIUS)
            grid[row][column] = "◆"
        marks = [self._led(light.colour) for light in lights]
        marks += ["◆" if truths_deg else " "] * (len(captions) - len(marks))
        for cells, mark, caption in zip(grid[middle - 2 :], marks, captions, strict=False):
            cells.append(f"{mark} {caption}"[: len(mark) + COLUMNS - RING_COLUMNS - 2])
        return f"{ERASE_LINE}\n".join("".join(cells).rstrip() for cells in grid)

    def _led(self, colour: Colour) -> str:
        peak = max(colour)
        if peak < 40:
            return "·"
        glyph = "●" if peak >= 128 else "•"
        red, green, blue = (round(5 * part / peak) for part in colour)
        code = 16 + 36 * red + 6 * green + blue  # xterm's colour cube
        return f"\x1b[38;5;{code}m{glyph}\x1b[0m" if self._coloured else glyph

    def _write(self, text: str) -> None:
        # Unbuffered: a thread stuck on a full pipe must not hold sys.stdout's lock at exit.
        data = (text if self._unicode else text.translate(_ASCII)).encode()
        try:
            while data:
                data = data[os.write(self._fd, data) :]
        except OSError as error:
            raise EdgeError(
                f"cannot draw the ring on stdout ({error.strerror}); set leds.kind to none"
            ) from None
