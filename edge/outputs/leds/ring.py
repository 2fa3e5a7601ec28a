"""From talkers to the colour of each LED."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from edge.angles import signed_deg
from edge.config.presets import Ring
from edge.estimate import Estimate

Colour = tuple[int, int, int]  # red, green, blue
DARK: Colour = (0, 0, 0)
_BLUE, _ORANGE, _GREEN = (0, 160, 255), (255, 110, 0), (0, 255, 60)
_PINK, _YELLOW, _VIOLET = (255, 0, 160), (255, 230, 0), (140, 60, 255)
PALETTE: tuple[Colour, ...] = (_BLUE, _ORANGE, _GREEN, _PINK, _YELLOW, _VIOLET)


class Driver(Protocol):
    """A ring of real LEDs. Faults are raised as EdgeError."""

    def open(self) -> None: ...

    def show(self, colours: Sequence[Colour]) -> None:
        """Takes a colour for every LED, from LED 0."""

    def close(self) -> None:
        """Leaves the ring dark. It is safe in any state."""


class Light(NamedTuple):
    """A talker who is sounding."""

    id: int
    azimuth_deg: float
    colour: Colour


class Colours:
    """A talker keeps a colour for as long as their id lasts, and no two share one."""

    def __init__(self) -> None:
        self._by_id: dict[int, Colour] = {}

    def lights(self, estimate: Estimate) -> list[Light]:
        sources = estimate.sources
        taken = {each.id: self._by_id[each.id] for each in sources if each.id in self._by_id}
        for source in sources:
            if source.id not in taken:
                first = (source.id - 1) % len(PALETTE)
                choices = PALETTE[first:] + PALETTE[:first]
                taken[source.id] = next(each for each in choices if each not in taken.values())
        self._by_id = taken
        return [Light(each.id, each.azimuth_deg, taken[each.id]) for each in sources if each.active]


def paint(ring: Ring, lights: Iterable[Light], brightness: float = 1.0) -> list[Colour]:
    """Shares each light between the two LEDs beside it, by nearness."""
    colours = [DARK] * ring.count
    last = ring.count - 1
    for light in lights:
        from_middle_deg = signed_deg(light.azimuth_deg - ring.first_deg - ring.step_deg * last / 2)
        position = from_middle_deg / ring.step_deg + last / 2
        if abs(ring.step_deg) * ring.count < 359:  # a row or an arc: its ends do not meet
            position = min(max(position, 0), last)
        below, fraction = divmod(position, 1)
        for step, share in enumerate((1 - fraction, fraction)):
            index = (int(below) + step) % ring.count
            red, green, blue = (
                min(255, old + round(new * share * brightness))
                for old, new in zip(colours[index], light.colour, strict=True)
            )
            colours[index] = red, green, blue
    return colours
