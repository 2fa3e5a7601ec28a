"""The running daemon on libasound, with the broker's faults injected."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import cache

import pytest

from edge.angles import signed_deg
from edge.pcm import PcmFormat
from edge.sources.synthetic import Talker, render, to_s16
from tests.support.broker import HOST, Broker
from tests.support.card import FakeCard
from tests.support.leds import lit, read_frames
from tests.support.product import ROOT, SQUARE, Daemon, wait_until, write_config

TRUE_DEG = 120
RETURN_S = 5  # the promise: bearings flow this soon after the broker is back
FRESH_S = 0.6


@cache
def speech():
    return to_s16(render(SQUARE, [Talker(TRUE_DEG)], 6, rt60_s=0.2))


@pytest.fixture
def start(tmp_path):
    """Starts the daemon, hearing one talker, with these sections of configuration."""
    with ExitStack() as stack:

        def start(**sections):
            card = stack.enter_context(FakeCard(tmp_path, PcmFormat(16000, 4, "S16_LE"), speech()))
            sections |= {"node": "hall", "array": {"mics": SQUARE}, "capture": card.capture}
            config = write_config(tmp_path, **sections)
            daemon = Daemon(tmp_path, "run", "--config", config, env=card.env)
            daemon.card = card
            return stack.enter_context(daemon)

        yield start


def wait_for_bearing(listener):
    def is_right(tracks):
        return any(abs(signed_deg(s["azimuth_deg"] - TRUE_DEG)) < 5 for s in tracks["sources"])

    return listener.wait_for("tracks", is_right)


def assert_recovers(listener, back_unix_s):
    """`listener` has heard nothing from before the broker's return."""
    wait_for_bearing(listener)
    assert listener.on("tracks")[0].arrived_unix_s - back_unix_s < RETURN_S
    listener.wait_for("health", lambda health: "mqtt" not in health["faults"])
    assert min(tracks["time"] for tracks in listener.values("tracks")) > back_unix_s - FRESH_S
    assert listener.values("status")[-1] == "online"


def test_it_starts_with_no_broker_and_survives_a_restart(start, broker):
    broker.stop()
    daemon = start(mqtt=broker.config)
    daemon.wait_until(lambda: "cannot reach" in daemon.stderr)
    for _ in range(2):
        time.sleep(4)  # until the back-off is at its longest
        back_unix_s = time.time()
        assert_recovers(broker.start().subscribe(), back_unix_s)
        broker.close()
    assert daemon.stop() == 0
    assert daemon.stderr.count("cannot reach") == 1


def test_a_refused_password_is_named_not_shown_and_retried(start, tmp_path):
    password = tmp_path / "password"
    password.write_text("wrong-sesame\n")
    with Broker(tmp_path, login=("ears", "right-sesame")) as broker:
        listener = broker.subscribe()
        daemon = start(mqtt=broker.config | {"username": "ears", "password_file": str(password)})
        daemon.wait_until(lambda: "refused the login" in daemon.stderr)
        assert not listener.messages
        back_unix_s = time.time()
        password.write_text("right-sesame\n")
        assert_recovers(listener, back_unix_s)
        assert daemon.stop() == 0
        assert "sesame" not in daemon.stdout + daemon.stderr + repr(listener.messages)


def test_a_broker_that_freezes_delivers_nothing_old_when_it_wakes(start, broker):
    listener = broker.subscribe()
    daemon = start(mqtt=broker.config)
    wait_for_bearing(listener)
    listener.clear()
    listener.wait_for("tracks")  # so that the broker is frozen between two messages, not in one
    with broker.frozen():
        daemon.wait_until(lambda: "does not answer" in daemon.stderr)
        time.sleep(4)  # long enough for a new login to go unanswered too
        listener.clear()
        back_unix_s = time.time()
    assert_recovers(listener, back_unix_s)


def test_a_port_that_accepts_and_never_answers_is_left_for_the_real_broker(start, broker):
    broker.stop()
    with socket.create_server((HOST, broker.port)) as server:
        server.settimeout(30)
        daemon = start(mqtt=broker.config)
        first, second = server.accept()[0], server.accept()[0]
    with first, second:
        back_unix_s = time.time()
        assert_recovers(broker.start().subscribe(), back_unix_s)
    assert "does not answer" in daemon.stderr


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_status_turns_offline_however_the_daemon_ends(start, broker, number):
    listener = broker.subscribe()
    daemon = start(mqtt=broker.config)
    listener.wait_for("status", lambda status: status == "online")
    daemon.stop(number)
    listener.wait_for("status", lambda status: status == "offline")
    assert broker.subscribe().wait_for("status").text == "offline"


def test_led_faults_never_stop_tracking_and_the_ring_comes_back(start, broker, tmp_path):
    listener, device = broker.subscribe(), tmp_path / "spi"
    os.mkfifo(device)
    reader = os.open(device, os.O_RDONLY | os.O_NONBLOCK)
    leds = {"kind": "apa102", "device": str(device)}
    daemon = start(mqtt=broker.config | {"commands": True}, leds=leds)
    wait_for_bearing(listener)
    os.close(reader)  # the next write fails
    listener.publish("edge-doa/hall/set/leds", "off")
    listener.publish("edge-doa/hall/set/leds", "dazzle")
    listener.wait_for("health", lambda health: "leds" in health["faults"])
    listener.wait_for("health", lambda health: health["ignored_commands"] == 1)
    listener.clear()
    wait_for_bearing(listener)

    def brightest():
        colours = lit(frames[-1]) if (frames := read_frames(device)) else {}
        return max(colours, key=lambda index: sum(colours[index]), default=None)

    device.unlink()
    listener.publish("edge-doa/hall/set/leds", "on")
    daemon.wait_until(lambda: brightest() == TRUE_DEG // 30, "the ring to light")
    listener.wait_for("health", lambda health: "leds" not in health["faults"])
    daemon.card.stalled = True
    daemon.wait_until(lambda: brightest() is None, "the ring to go dark with the card")
    daemon.card.stalled = False
    daemon.wait_until(lambda: brightest() is not None, "the ring to light again")
    assert daemon.stop() == 0
    assert brightest() is None


@pytest.fixture
def example(tmp_path):
    """Runs one of docs/examples; gives the process and a reader of its lines."""
    processes = []

    def run(name, *args):
        output = tmp_path / f"{name}.out"
        with output.open("w") as stream:
            command = [sys.executable, ROOT / "docs/examples" / name, *map(str, args)]
            processes.append(subprocess.Popen(command, stdout=stream))
        return processes[-1], lambda: output.read_text().split("\n")[:-1]

    yield run
    for process in processes:
        process.kill()
        process.wait()


def test_the_subscriber_example_prints_bearings(start, broker, example):
    _, lines = example("subscriber.py", HOST, broker.port)
    start(mqtt=broker.config)
    wait_until(lambda: len(lines()) > 5)
    node, _, _, _, azimuth_deg, _ = lines()[-1].split()
    assert node == "hall:" and abs(float(azimuth_deg) - TRUE_DEG) < 10


def test_the_robot_example_turns_to_the_voice_and_stops_when_commands_do(start, broker, example):
    robot, lines = example("robot_base.py", "hall", HOST, broker.port)
    daemon = start(mqtt=broker.config, steering={"kind": "mqtt", "mount": "base"})

    def right_wheel_m_s():
        return float(lines()[-1].split()[4]) if lines() else 0.0

    assert wait_until(right_wheel_m_s, "the robot to turn") > 0  # to its left
    daemon.stop(signal.SIGKILL)
    broker.subscribe().publish("edge-doa/hall/steer", '{"turn_deg_s": -90, "valid_s": 0.5}')
    wait_until(lambda: "left +0.126 m/s, right -0.126 m/s" in lines())
    wait_until(lambda: right_wheel_m_s() == 0, "the command to expire")
    robot.terminate()
    assert robot.wait(30) == 0
