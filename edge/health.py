"""How the daemon is doing: the payload of the `health` topic."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class MicHealth:
    channel: int
    level_dbfs: float
    fault: Literal["silent", "noisy"] | None


@dataclass(frozen=True, slots=True)
class Health:
    capturing: bool = False
    load: float = 0.0  # CPU seconds per second of audio
    overruns: int = 0
    reopens: int = 0
    lost_s: float = 0.0
    channel_shift: int = 0
    ignored_commands: int = 0
    mics: tuple[MicHealth, ...] = ()
    faults: dict[str, str] = field(default_factory=dict)  # the part at fault, and why
