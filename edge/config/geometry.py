"""Catches the usual slips in a microphone layout, and says which microphones they concern."""

import math
from collections.abc import Sequence
from itertools import combinations

from edge.errors import ConfigError

Position = tuple[float, float, float]
MIN_SPACING_M = 0.002
MAX_SPACING_M = 2.0


def check_mics(mics: Sequence[Position]) -> None:
    pairs = combinations(range(len(mics)), 2)
    spacings = sorted((math.dist(mics[a], mics[b]), a, b) for a, b in pairs)
    if not spacings:
        raise ConfigError("array.mics: one microphone cannot hear direction; list at least 2")
    widest_m, first, second = spacings[-1]
    if widest_m > MAX_SPACING_M:
        unit, per_metre = ("millimetres", 1000) if widest_m >= 20 else ("centimetres", 100)
        typed = max(mics[first] + mics[second], key=abs)
        raise ConfigError(
            f"array.mics: microphones {first} and {second} are {widest_m:.4g} m apart, and the "
            f"limit is {MAX_SPACING_M:g}. Are these {unit}? Give metres: {typed / per_metre:g} "
            f"for {typed:g}"
        )
    closest_m, first, second = spacings[0]
    if closest_m < MIN_SPACING_M:
        raise ConfigError(
            f"array.mics: microphones {first} and {second} coincide, or are under "
            f"{MIN_SPACING_M * 1000:g} mm apart; give each its own position, in metres"
        )


def check_channels(channels: Sequence[int], mics: Sequence[Position] | None) -> None:
    for channel in channels:
        if channels.count(channel) > 1:
            raise ConfigError(
                f"array.channels: channel {channel} is listed twice; give each microphone its own"
            )
    if mics and len(channels) != len(mics):
        raise ConfigError(
            f"array.channels: {len(channels)} channels are listed for {len(mics)} microphones; "
            "list one for each, counting from 0"
        )
