"""The `steer` topic, which the MQTT output publishes."""

import time

from edge.config.steering import SteeringConfig
from edge.outputs.base import Shared
from edge.outputs.steering.driver import VALID_S, Command, Driver, Pose


class SteerTopic(Driver):
    def __init__(self, config: SteeringConfig, shared: Shared) -> None:
        super().__init__(config)
        self._shared = shared
        self._pose: Pose | None = None

    def send(self, command: Command, now_s: float) -> None:
        self._pose = self.inverted(command.pose)
        turn_deg_s = -command.turn_deg_s if self.config.invert_pan else command.turn_deg_s
        self._publish(self._pose, turn_deg_s, command.expires_s - now_s)

    def close(self) -> None:
        if self._pose:
            pan_deg = 0.0 if self.config.mount == "base" else self._pose.pan_deg
            self._publish(Pose(pan_deg, self._pose.tilt_deg), 0.0, VALID_S)

    def _publish(self, pose: Pose, turn_deg_s: float, valid_s: float) -> None:
        unix_s, valid_s = round(time.time(), 3), round(min(valid_s, VALID_S), 3)
        self._shared.steer = {
            "pan_deg": round(pose.pan_deg, 1) or 0.0,  # never -0.0
            "tilt_deg": round(pose.tilt_deg, 1) or 0.0,
            "turn_deg_s": round(turn_deg_s, 1) or 0.0,
            "time": unix_s,
            "expires": round(unix_s + valid_s, 3),
            "valid_s": valid_s,
        }
