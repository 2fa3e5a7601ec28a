"""The boards that edge-doa knows."""

from dataclasses import dataclass

from edge.pcm import SampleFormat


@dataclass(frozen=True)
class Ring:
    """A board's LEDs. LED i sits at board azimuth `first_deg + i * step_deg`."""

    driver: str  # a value of leds.kind: apa102, xvf3000 or xvf3800
    count: int
    first_deg: float
    step_deg: float
    power_gpio: int | None = None


@dataclass(frozen=True)
class Preset:
    name: str
    title: str
    card_ids: tuple[str, ...]
    mics: tuple[tuple[float, float, float], ...]
    mic_channels: tuple[int, ...]
    rate: int
    channels: int
    format: SampleFormat
    usb_id: str | None = None
    ring: Ring | None = None
    follow_channel_shift: bool = False
    order_can_flip: bool = False  # a reopen may turn bearings by 180°, and audio cannot show it
