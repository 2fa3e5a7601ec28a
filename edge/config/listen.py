"""The `listen` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ListenConfig:
    kind: str = "none"
