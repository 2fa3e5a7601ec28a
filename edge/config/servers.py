"""The `page` and `odas` sections."""

import re
from dataclasses import dataclass
from typing import Annotated

from edge.config.fields import Between
from edge.errors import ConfigError

_NAME = r"[\w-]{1,63}(\.[\w-]{1,63})*\.?"
_IPV6 = r"([0-9a-fA-F]{0,4}:){2,7}[0-9a-fA-F.]*(%\w+)?"


def _check_host(key: str, host: str) -> None:
    if not re.fullmatch(f"{_NAME}|{_IPV6}", host):
        raise ConfigError(
            f"{key}: {host!r} is not a host; give a bare name or address such as 127.0.0.1, "
            "with the port in its own key"
        )


@dataclass(frozen=True)
class PageConfig:
    enabled: bool = False
    host: str = "127.0.0.1"
    port: Annotated[int, Between(1, 65535)] = 8080
    max_clients: Annotated[int, Between(1, 32)] = 4

    def __post_init__(self) -> None:
        _check_host("page.host", self.host)


@dataclass(frozen=True)
class OdasConfig:
    enabled: bool = False
    host: str = "127.0.0.1"
    tracked_port: Annotated[int, Between(0, 65535)] = 9000  # 0 turns a stream off
    potential_port: Annotated[int, Between(0, 65535)] = 9001

    def __post_init__(self) -> None:
        _check_host("odas.host", self.host)
        if self.enabled and self.tracked_port == self.potential_port:
            raise ConfigError(
                f"odas.tracked_port and odas.potential_port are both {self.tracked_port}; give "
                "each stream a port of its own, or 0 for the one that is not wanted"
            )
