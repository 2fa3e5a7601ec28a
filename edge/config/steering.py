"""The `steering` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SteeringConfig:
    kind: str = "none"
