"""One axis of a head: its end stops, and motion within limits of speed and acceleration."""

import math

from edge.angles import signed_deg

# From an end stop, the head goes round to the other side only to face a talker this much better.
_STOP_HYSTERESIS_DEG = 15.0


class Axis:
    """A line and not a circle, so no path between two of its points crosses the forbidden arc."""

    def __init__(
        self, limits_deg: tuple[float, float], speed_deg_s: float, acceleration_deg_s2: float
    ) -> None:
        self._low_deg, self._high_deg = limits_deg
        self._speed_deg_s, self._acceleration_deg_s2 = speed_deg_s, acceleration_deg_s2
        self.position_deg = self.goal_deg = self.clamp(0.0)
        self.rate_deg_s = 0.0

    @property
    def moving(self) -> bool:
        return self.position_deg != self.goal_deg or self.rate_deg_s != 0

    def clamp(self, angle_deg: float) -> float:
        return min(max(angle_deg, self._low_deg), self._high_deg)

    def facing(self, bearing_deg: float) -> float:
        """The position that best faces a bearing; of two as good, the nearer."""
        nearest_deg = self.goal_deg + signed_deg(bearing_deg - self.goal_deg)

        def miss_deg(angle_deg: float) -> float:
            reached_deg = self.clamp(angle_deg)
            stays = abs(reached_deg - self.goal_deg) < _STOP_HYSTERESIS_DEG
            return abs(angle_deg - reached_deg) - (_STOP_HYSTERESIS_DEG if stays else 0)

        return self.clamp(min(nearest_deg, nearest_deg - 360, nearest_deg + 360, key=miss_deg))

    def rest_at(self, position_deg: float) -> None:
        self.position_deg = self.goal_deg = self.clamp(position_deg)
        self.rate_deg_s = 0.0

    def advance(self, step_s: float) -> None:
        if step_s <= 0 or not self.moving:
            return
        left_deg = self.goal_deg - self.position_deg
        change_deg_s = self._acceleration_deg_s2 * step_s
        # The fastest rate from which whole steps of braking end exactly on the goal.
        steps = math.floor((math.sqrt(1 + 8 * abs(left_deg) / (change_deg_s * step_s)) + 1) / 2)
        braking_deg_s = abs(left_deg) / (steps * step_s) + change_deg_s * (steps - 1) / 2
        wanted_deg_s = math.copysign(min(self._speed_deg_s, braking_deg_s), left_deg)
        self.rate_deg_s = min(
            max(wanted_deg_s, self.rate_deg_s - change_deg_s), self.rate_deg_s + change_deg_s
        )
        self.position_deg = self.clamp(self.position_deg + self.rate_deg_s * step_s)
        if abs(self.goal_deg - self.position_deg) < 1e-6:
            self.position_deg = self.goal_deg
