"""What the tracker knows at one moment."""

from dataclasses import dataclass
from typing import Any


@dataclass(slots=True)
class Source:
    """One talker. `id` lasts through pauses; `active` means sounding now."""

    id: int
    azimuth_deg: float
    elevation_deg: float | None
    rate_deg_s: float
    sigma_deg: float
    confidence: float
    active: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "azimuth_deg": round(self.azimuth_deg, 1) % 360,
            "elevation_deg": None if self.elevation_deg is None else round(self.elevation_deg, 1),
            "rate_deg_s": round(self.rate_deg_s, 1),
            "sigma_deg": round(self.sigma_deg, 1),
            "confidence": round(self.confidence, 2),
            "active": self.active,
        }


@dataclass(slots=True)
class Estimate:
    """The talkers after `t` seconds of audio. `primary` is the id to look at."""

    t: float
    primary: int | None
    sources: tuple[Source, ...]

    @property
    def primary_source(self) -> Source | None:
        return next((source for source in self.sources if source.id == self.primary), None)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that `track` prints."""
        sources = [source.to_dict() for source in self.sources]
        return {"t": round(self.t, 3), "primary": self.primary, "sources": sources}
