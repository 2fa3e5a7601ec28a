"""The audio that is timed: two talkers, one of them walking, who overlap half of the time."""

import math
from collections.abc import Sequence

from edge.sources.synthetic import Talker, render, to_s16

LOOP_S = 12
Mics = Sequence[tuple[float, float, float]]


def ring(count: int, radius_m: float = 0.0405) -> tuple[tuple[float, float, float], ...]:
    angles_rad = [math.tau * mic / count for mic in range(count)]
    return tuple((radius_m * math.cos(a), radius_m * math.sin(a), 0.0) for a in angles_rad)


def conversation(mics_m: Mics, rate_hz: int) -> bytes:
    """LOOP_S seconds of S16_LE, with someone talking throughout."""
    talkers = [
        Talker(40, spans_s=[(0, 9)]),
        Talker(100, rate_deg_s=360 / LOOP_S, spans_s=[(3, LOOP_S)], pitch_hz=210),
    ]
    return to_s16(render(mics_m, talkers, LOOP_S, rate_hz))
