"""The shape of interleaved audio."""

from dataclasses import dataclass
from typing import Literal

SampleFormat = Literal["S16_LE", "S24_3LE", "S24_LE", "S32_LE", "FLOAT_LE"]
SAMPLE_BYTES: dict[str, int] = {"S16_LE": 2, "S24_3LE": 3, "S24_LE": 4, "S32_LE": 4, "FLOAT_LE": 4}


@dataclass(frozen=True, slots=True)
class PcmFormat:
    rate_hz: int
    channels: int
    sample_format: SampleFormat

    @property
    def frame_bytes(self) -> int:
        return self.channels * SAMPLE_BYTES[self.sample_format]


NO_AUDIO = PcmFormat(16000, 0, "S16_LE")  # for outputs that run with no card
