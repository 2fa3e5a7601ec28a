"""The `page` and `odas` sections."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PageConfig:
    enabled: bool = False
    host: str = "127.0.0.1"
    port: int = 8080


@dataclass(frozen=True)
class OdasConfig:
    enabled: bool = False
