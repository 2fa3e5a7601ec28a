"""Commands that arrive under `set/`."""

import re

from edge.outputs.base import Shared

MAX_COMMAND_BYTES = 64
MAX_YAW_DEG = 1e9  # odometry may count on past a full turn
_SWITCH = {b"on": True, b"true": True, b"1": True, b"off": False, b"false": False, b"0": False}
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def _is_angle(word: bytes, limit_deg: float) -> bool:
    return bool(_NUMBER.fullmatch(word)) and abs(float(word)) <= limit_deg


def obey(shared: Shared, name: str, payload: bytes, retained: bool) -> None:
    """Carries out `set/<name>`, or counts it as ignored.

    A retained command is refused because it would be replayed at every reconnection.
    """
    word = b"" if retained or len(payload) > MAX_COMMAND_BYTES else payload.strip().lower()
    if name == "steering" and word in _SWITCH:
        shared.steering_on = _SWITCH[word]
    elif name == "leds" and word in _SWITCH:
        shared.leds_on = _SWITCH[word]
    elif name == "hold" and word == b"off":
        shared.hold_azimuth_deg = None
    elif name == "hold" and _is_angle(word, 360):
        shared.hold_azimuth_deg = float(word) % 360
    elif name == "yaw" and _is_angle(word, MAX_YAW_DEG):
        shared.platform_yaw_deg = float(word)
    else:
        shared.ignored_commands += 1
