"""The `leds` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LedsConfig:
    kind: str = "auto"
    offset_deg: float = 0.0  # added to the board azimuth of LED 0
