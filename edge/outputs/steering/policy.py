"""Where the head should point, and how it gets there. Pure: no clock, device or thread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from edge.angles import signed_deg
from edge.config.steering import SteeringConfig
from edge.estimate import Estimate, Source
from edge.outputs.steering.attention import Attention
from edge.outputs.steering.axis import Axis
from edge.outputs.steering.driver import VALID_S, Command, Pose, Report

_LONGEST_STEP_S = 0.1  # a late step does not make the head jump
_RINGING_S = 0.1  # of a motor's sound in the room, once the head is at rest
_DRIFT_S = 0.3  # outside the dead band for this long is a move, not a flicker
_TILT_BAND_FACTOR = 2.0  # elevation is the rougher estimate
_WALKING_DEG_S = 6.0
_PURSUIT_LAG_S = 0.3
_YAW_STEP_DEG = 2.0  # the platform's yaw is taken in steps, so that its noise moves nothing
_TURNING_DEG_S = 10.0
_ELSEWHERE_DEG = 1.0  # a camera this far from its goal was moved by someone else


@dataclass(frozen=True, slots=True)
class Inputs:
    """What the policy knows at one step."""

    estimate: Estimate
    votes_deg: Sequence[float] = ()  # the azimuths heard in this step
    hold_azimuth_deg: float | None = None
    platform_yaw_deg: float | None = None
    report: Report = Report()  # noqa: RUF009 (frozen)


class Policy:
    """Looks, moves, settles, and only then looks again.

    Nothing heard during a move can change its goal when the array rides along, so lag, a wrong
    gear ratio and motor noise cannot close a loop.
    """

    def __init__(self, config: SteeringConfig, follow_elevation: bool = True) -> None:
        self._config = config
        self._follow_elevation = follow_elevation
        self._attention = Attention(config.dwell_s)
        self._is_base = config.mount == "base"
        motion = (config.top_speed_deg_s, config.acceleration_deg_s2)
        self._pan = Axis((-math.inf, math.inf) if self._is_base else config.pan_range_deg, *motion)
        self._tilt = Axis(config.tilt_range_deg, *motion)
        self._rest_at(Pose(*config.home_deg or (0.0, 0.0)))
        self.home = self.faced = self._goal  # `faced`: as reported, or else as commanded, lagging
        self.array_yaw_deg = 0.0  # the turn of the array that nobody else reports
        self._now_s = -math.inf
        self._home_at_s: float | None = None
        self._drifting_since_s: float | None = None
        self._held_deg: float | None = None
        self._yaw_mark: tuple[float, float] | None = None  # a time, and the platform's yaw then

    @property
    def settled(self) -> bool:
        return self._now_s >= self._attention.motor_until_s and not self._moving

    @property
    def faced_by_array_deg(self) -> tuple[float, float]:
        """The azimuth and elevation that the head faces, as the tracks count them."""
        pan_deg = self.faced.pan_deg if self._config.mount == "fixed" else 0.0
        tilt_deg = 0.0 if self._config.mount == "head" else self.faced.tilt_deg
        return (self._config.forward_deg + pan_deg) % 360, tilt_deg

    def step(self, now_s: float, inputs: Inputs) -> Command:
        step_s = self._keep_time(now_s, inputs)
        self._follow_platform(inputs.platform_yaw_deg)
        if inputs.hold_azimuth_deg is not None:
            self._hold(inputs.hold_azimuth_deg)
        else:
            self._held_deg = None
            self._follow(step_s, inputs)
        self._pan.advance(step_s)
        self._tilt.advance(step_s)
        if self._moving:
            self._note_motion()
        return self._command()

    def halt(self, now_s: float, inputs: Inputs) -> Command:
        """Stops at once, and forgets the talker: for when estimates stop or steering is off."""
        self._keep_time(now_s, inputs)
        self._rest_at(Pose(self._pan.position_deg, self._tilt.position_deg))
        self._attention.talker_id = self._yaw_mark = None
        if not self._is_base:  # a base would make the whole turn again
            self._held_deg = None
        self._put_off_home()
        return self._command()

    def move_to(self, pose: Pose) -> None:
        self._pan.goal_deg = self._pan.clamp(pose.pan_deg)
        self._tilt.goal_deg = self._tilt.clamp(pose.tilt_deg)
        self._has_goal, self._pursuit_deg_s, self._drifting_since_s = True, 0.0, None

    @property
    def _moving(self) -> bool:
        return self._pan.moving or self._tilt.moving

    @property
    def _goal(self) -> Pose:
        return Pose(self._pan.goal_deg, self._tilt.goal_deg)

    def _rest_at(self, pose: Pose) -> None:
        self._pan.rest_at(pose.pan_deg)
        self._tilt.rest_at(pose.tilt_deg)
        self._has_goal, self._pursuit_deg_s = False, 0.0

    def _note_motion(self, of_platform: bool = False) -> None:
        until_s = self._now_s + 2 * self._config.lag_s + _RINGING_S
        self._attention.motor_until_s = until_s
        if of_platform or self._config.mount != "fixed":
            self._attention.turning_until_s = until_s

    def _put_off_home(self) -> None:
        if self._config.home_after_s and not self._is_base:
            self._home_at_s = self._now_s + self._config.home_after_s

    def _keep_time(self, now_s: float, inputs: Inputs) -> float:
        """Brings `faced` up to date; returns the time for which the head may move."""
        first, elapsed_s = self._now_s == -math.inf, max(now_s - self._now_s, 0.0)
        self._now_s = now_s
        if first:
            self._put_off_home()
        report, before = inputs.report, self.faced
        share = 1 - math.exp(-elapsed_s / self._config.lag_s) if self._config.lag_s else 1.0
        self.faced = report.pose or Pose(
            before.pan_deg + share * (self._pan.position_deg - before.pan_deg),
            before.tilt_deg + share * (self._tilt.position_deg - before.tilt_deg),
        )
        reported_by_platform = self._is_base and inputs.platform_yaw_deg is not None
        if self._config.mount != "fixed" and not reported_by_platform:
            self.array_yaw_deg += self.faced.pan_deg - before.pan_deg
        if report.state == "moving":
            self._note_motion()
        at_rest = report.state == "still" and self.settled
        if at_rest and report.pose and math.dist(report.pose, self._goal) > _ELSEWHERE_DEG:
            self._rest_at(report.pose)
        return 0.0 if first else min(elapsed_s, _LONGEST_STEP_S)

    def _follow_platform(self, yaw_deg: float | None) -> None:
        """A head on a platform that turns keeps facing its talker."""
        if yaw_deg is None or self._yaw_mark is None:
            self._yaw_mark = None if yaw_deg is None else (self._now_s, yaw_deg)
            return
        then_s, then_deg = self._yaw_mark
        turned_deg = signed_deg(yaw_deg - then_deg)
        if abs(turned_deg) < _YAW_STEP_DEG:
            return
        self._yaw_mark = (self._now_s, yaw_deg)
        if abs(turned_deg) > _TURNING_DEG_S * min(self._now_s - then_s, 1.0):
            self._note_motion(of_platform=True)
        if self._attention.talker_id is not None and not self._is_base:
            self.move_to(Pose(self._pan.goal_deg - turned_deg, self._tilt.goal_deg))

    def _hold(self, azimuth_deg: float) -> None:
        bearing_deg = azimuth_deg - self._config.forward_deg
        if self._is_base:  # it has no centre to count from, so it turns once, from where it is
            bearing_deg += self.faced.pan_deg
        if azimuth_deg != self._held_deg:
            self.move_to(Pose(self._pan.facing(bearing_deg), self._tilt.goal_deg))
        self._held_deg, self._attention.talker_id = azimuth_deg, None
        self._put_off_home()

    def _follow(self, step_s: float, inputs: Inputs) -> None:
        before_id = self._attention.talker_id
        talker = self._attention.choose(self._now_s, inputs.estimate, inputs.votes_deg)
        if any(source.active for source in inputs.estimate.sources):
            self._put_off_home()
        elif self._home_at_s is not None and self._now_s >= self._home_at_s:
            self._home_at_s = self._attention.talker_id = None
            self.move_to(self.home)
        if talker is None:
            self._pursuit_deg_s, self._drifting_since_s = 0.0, None
        elif talker.id != before_id:
            self._pursuit_deg_s = 0.0
            if self._outside_dead_band(target := self._pose_facing(talker)):
                self.move_to(target)
        else:
            self._keep_in_frame(step_s, talker)

    def _keep_in_frame(self, step_s: float, talker: Source) -> None:
        target, goal = self._pose_facing(talker), self._goal
        off_deg = target.pan_deg - goal.pan_deg
        # Only a fixed array can glide after someone who walks; a riding one goes in steps.
        may_glide = self._config.mount == "fixed" and abs(off_deg) < 45
        if self._pursuit_deg_s and may_glide and abs(talker.rate_deg_s) > _WALKING_DEG_S / 2:
            lead_deg = talker.rate_deg_s * _PURSUIT_LAG_S
            pan_deg = goal.pan_deg + (off_deg + lead_deg) * step_s / _PURSUIT_LAG_S
            tilt_deg = goal.tilt_deg + (target.tilt_deg - goal.tilt_deg) * step_s
            self.move_to(Pose(pan_deg, tilt_deg))
            self._pursuit_deg_s = abs(talker.rate_deg_s) + abs(off_deg) / _PURSUIT_LAG_S
            return
        self._pursuit_deg_s = 0.0
        if not self._outside_dead_band(target):
            self._drifting_since_s = None
        elif self._drifting_since_s is None:
            self._drifting_since_s = self._now_s
        elif self._now_s - self._drifting_since_s >= _DRIFT_S:
            if may_glide and talker.rate_deg_s * math.copysign(1, off_deg) > _WALKING_DEG_S:
                self._pursuit_deg_s = abs(talker.rate_deg_s)
            else:
                self.move_to(target)

    def _outside_dead_band(self, target: Pose) -> bool:
        band_deg = self._config.dead_band_deg
        return (
            abs(target.pan_deg - self._pan.goal_deg) > band_deg
            or abs(target.tilt_deg - self._tilt.goal_deg) > _TILT_BAND_FACTOR * band_deg
        )

    def _pose_facing(self, talker: Source) -> Pose:
        bearing_deg = talker.azimuth_deg - self._config.forward_deg
        elevation_deg = talker.elevation_deg if self._follow_elevation else None
        if self._config.mount == "head" and elevation_deg is not None:
            bearing_deg, elevation_deg = _levelled(bearing_deg, elevation_deg, self.faced.tilt_deg)
        if self._config.mount != "fixed":
            bearing_deg += self.faced.pan_deg
        tilt_deg = self._tilt.goal_deg if elevation_deg is None else self._tilt.clamp(elevation_deg)
        return Pose(self._pan.facing(bearing_deg), tilt_deg)

    def _command(self) -> Command:
        pan_deg = self._pan.position_deg
        top_deg_s = self._config.top_speed_deg_s
        return Command(
            Pose(
                self._pan.goal_deg - pan_deg if self._is_base else pan_deg, self._tilt.position_deg
            ),
            self._pan.rate_deg_s,
            self._goal if self._has_goal else None,
            min(1.5 * self._pursuit_deg_s or top_deg_s, top_deg_s),
            self._now_s + VALID_S,
        )


def _levelled(azimuth_deg: float, elevation_deg: float, tilt_deg: float) -> tuple[float, float]:
    """A direction heard by an array that is tilted up, as a level array would hear it."""
    azimuth, elevation, tilt = map(math.radians, (azimuth_deg, elevation_deg, tilt_deg))
    ahead, left = math.cos(elevation) * math.cos(azimuth), math.cos(elevation) * math.sin(azimuth)
    up = math.sin(elevation)
    ahead, up = (
        ahead * math.cos(tilt) - up * math.sin(tilt),
        ahead * math.sin(tilt) + up * math.cos(tilt),
    )
    level = math.hypot(ahead, left)
    return math.degrees(math.atan2(left, ahead)), math.degrees(math.atan2(up, level))
