"""The `mqtt` and `home_assistant` sections."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MqttConfig:
    enabled: bool = True
    host: str = "localhost"
    port: int = 1883
    commands: bool = False


@dataclass(frozen=True)
class HomeAssistantConfig:
    enabled: bool = False
