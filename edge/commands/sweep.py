"""`edge-doa sweep`: moves the head to each limit, so that a person can check the directions."""

import argparse
import math
import time
from contextlib import ExitStack
from dataclasses import replace

from edge.config.loader import load_config
from edge.config.steering import SteeringConfig
from edge.errors import ConfigError, EdgeError, InputError
from edge.estimate import Estimate
from edge.health import Health
from edge.outputs.base import Context, Output, Shared, Snapshot
from edge.outputs.steering import SteeringOutput
from edge.outputs.steering.driver import Pose
from edge.pcm import NO_AUDIO

_STEP_S = 0.02
_PAUSE_S = 0.7
_LATE_S = 10.0  # past the time that a move should take
_SHORT_DEG = 2.0
_BASE_TURN_DEG = 90.0
_ADVICE = """Left is the head's own left: counter-clockwise, seen from above.
If it went the other way, change steering.invert_pan or steering.invert_tilt.
If it strained or hit something, narrow steering.pan_limits_deg or steering.tilt_limits_deg."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="F", help="the configuration file")
    parser.add_argument(
        "--speed", type=float, default=40, metavar="DEG_S", help="degrees a second (default 40)"
    )


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    if config.steering.kind == "none":
        raise ConfigError("steering.kind: there is no head to sweep; see docs/steering.md")
    if not 1 <= args.speed <= 1000:
        raise InputError("--speed: use 1 to 1000 degrees a second")
    speed_deg_s = min(args.speed, config.steering.top_speed_deg_s)
    settings = replace(config.steering, speed_deg_s=speed_deg_s, home_after_s=0)
    context = Context(replace(config, steering=settings), None, NO_AUDIO, Shared(Health()))
    steering = SteeringOutput(context)
    carriers: list[Output] = []
    if settings.kind == "mqtt":
        from edge.outputs.mqtt import MqttOutput

        carriers.append(MqttOutput(context))

    def carry_on(seconds: float, until_settled: bool = False) -> None:
        deadline_s = time.monotonic() + seconds
        while (now_s := time.monotonic()) < deadline_s:
            steering.update(Snapshot(Estimate(0.0, None, ()), time.time(), now_s))
            for carrier in carriers:
                carrier.idle()
            if fault := next((each.fault for each in (steering, *carriers) if each.fault), None):
                raise EdgeError(fault)
            if until_settled and steering.policy.settled:
                return
            time.sleep(_STEP_S)

    with ExitStack() as closers:
        for output in (*carriers, steering):  # closed in reverse, so that the stop is published
            closers.callback(output.close)
            output.open()
        carry_on(_PAUSE_S)
        for name, pose in _stations(settings, steering.policy.home):
            print(f"{name:<5}  pan {pose.pan_deg:4.0f}, tilt {pose.tilt_deg:3.0f}", flush=True)
            distance_deg = math.dist(pose, steering.policy.faced)
            steering.policy.move_to(pose)
            ramps_s = 2 * speed_deg_s / settings.acceleration_deg_s2
            carry_on(2 * distance_deg / speed_deg_s + ramps_s + _LATE_S, until_settled=True)
            carry_on(_PAUSE_S)
            if math.dist(faced := steering.policy.faced, pose) > _SHORT_DEG:
                print(f"       stopped short, at pan {faced[0]:.0f}, tilt {faced[1]:.0f}")
    print(_ADVICE)
    return 0


def _stations(settings: SteeringConfig, home: Pose) -> list[tuple[str, Pose]]:
    is_base = settings.mount == "base"
    right_deg, left_deg = (-_BASE_TURN_DEG, _BASE_TURN_DEG) if is_base else settings.pan_range_deg
    down_deg, up_deg = settings.tilt_range_deg
    stations = [
        ("home", home),
        ("left", Pose(left_deg, home.tilt_deg)),
        ("right", Pose(right_deg, home.tilt_deg)),
        ("home", home),
    ]
    if down_deg < up_deg:
        stations += [
            ("up", Pose(home.pan_deg, up_deg)),
            ("down", Pose(home.pan_deg, down_deg)),
            ("home", home),
        ]
    return stations
