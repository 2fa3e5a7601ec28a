"""The `leds` section."""

from dataclasses import dataclass
from typing import Annotated, Literal

from edge.config.fields import Between
from edge.errors import ConfigError


@dataclass(frozen=True)
class LedsConfig:
    kind: Literal["auto", "none", "terminal", "apa102", "xvf3000", "xvf3800"] = "auto"
    brightness: Annotated[float, Between(0.01, 1)] = 0.25
    offset_deg: Annotated[float, Between(-360, 360)] = 0.0  # added to the board azimuth of LED 0
    reversed: bool = False  # the LEDs count the other way round
    device: Annotated[str, Between(1, 4096)] = "/dev/spidev0.1"
    count: Annotated[int, Between(3, 240)] | None = None
    power_gpio: Annotated[int, Between(0, 27)] | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.kind != "apa102":
            raise ConfigError("leds.count: it is for a ring of your own; set leds.kind to apa102")
