"""The seam between the policy and a device."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from edge.config.steering import SteeringConfig

VALID_S = 0.5  # a command's life, from the capture of the audio behind it


class Pose(NamedTuple):
    """Counter-clockwise from the head's centre, and up from level."""

    pan_deg: float
    tilt_deg: float


@dataclass(frozen=True, slots=True)
class Command:
    """One step of a move. A device either follows `pose`, or makes its own way to `goal`."""

    pose: Pose  # within the limits of speed and acceleration
    turn_deg_s: float
    goal: Pose | None  # None: stay where you are
    speed_deg_s: float  # the most to use on the way to `goal`
    expires_s: float  # on the monotonic clock


@dataclass(frozen=True, slots=True)
class Report:
    """What a device says of itself. `waiting` means that it has yet to take the goal."""

    pose: Pose | None = None
    state: Literal["still", "moving", "waiting"] = "still"


class Driver:
    """Built with no I/O. A fault that calls for reopening is raised; others go in `fault`."""

    fault: str | None = None

    def __init__(self, config: SteeringConfig) -> None:
        self.config = config

    def open(self) -> None:
        """Takes hold of the device."""

    def send(self, command: Command, now_s: float) -> None:
        """Called for every step, moving or not, with a command that has not expired."""
        raise NotImplementedError

    def report(self, now_s: float) -> Report:
        return Report()

    def close(self) -> None:
        """Leaves the device still. Safe after a failed `open`."""

    def inverted(self, pose: Pose) -> Pose:
        """To or from the directions of a head that is mounted or geared the other way."""
        return Pose(
            -pose.pan_deg if self.config.invert_pan else pose.pan_deg,
            -pose.tilt_deg if self.config.invert_tilt else pose.tilt_deg,
        )
