"""Every key of the configuration, as frozen dataclasses. A field's name is its key."""

import socket
from dataclasses import dataclass, field
from typing import Annotated, Literal

from edge.config.fields import Between
from edge.config.leds import LedsConfig
from edge.config.listen import ListenConfig
from edge.config.mqtt import HomeAssistantConfig, MqttConfig
from edge.config.servers import OdasConfig, PageConfig
from edge.config.steering import SteeringConfig
from edge.pcm import SampleFormat


@dataclass(frozen=True)
class ArrayConfig:
    preset: str = "auto"
    mics: tuple[tuple[float, float, float], ...] | None = None
    channels: tuple[int, ...] | None = None
    rotation_deg: Annotated[float, Between(-360, 360)] = 0.0
    mirrored: bool = False
    follow_channel_shift: bool | None = None  # None takes the preset's


@dataclass(frozen=True)
class CaptureConfig:
    device: str | None = None
    rate: Annotated[int, Between(8000, 96000)] | None = None
    channels: Annotated[int, Between(2, 64)] | None = None
    format: SampleFormat | None = None


@dataclass(frozen=True)
class TrackerConfig:
    kind: Literal["fwkf", "wkf", "fvmfpf", "vmpf"] = "fwkf"
    max_sources: Annotated[int, Between(1, 4)] = 4
    sensitivity: Annotated[float, Between(0, 1)] = 0.5
    follow: Literal["speech", "any"] = "speech"
    ignore_sectors_deg: Annotated[tuple[tuple[float, float], ...], Between(0, 8)] = ()


@dataclass(frozen=True)
class Config:
    node: str = field(default_factory=socket.gethostname)
    array: ArrayConfig = field(default_factory=ArrayConfig)
    capture: CaptureConfig = field(default_factory=CaptureConfig)
    tracker: TrackerConfig = field(default_factory=TrackerConfig)
    mqtt: MqttConfig = field(default_factory=MqttConfig)
    home_assistant: HomeAssistantConfig = field(default_factory=HomeAssistantConfig)
    leds: LedsConfig = field(default_factory=LedsConfig)
    steering: SteeringConfig = field(default_factory=SteeringConfig)
    page: PageConfig = field(default_factory=PageConfig)
    odas: OdasConfig = field(default_factory=OdasConfig)
    listen: ListenConfig = field(default_factory=ListenConfig)
