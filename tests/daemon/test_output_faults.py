"""No output can stop tracking, or a clean exit."""

import time

from edge.estimate import Estimate
from edge.outputs.base import Output, Snapshot
from edge.outputs.worker import Worker
from tests.support.leds import lit, read_frames
from tests.support.product import wait_until


def test_a_failing_led_bus_is_logged_once_and_retried(rig):
    spi = rig.folder / "spi"
    spi.symlink_to("/dev/full")
    rig.start(leds={"kind": "apa102", "device": str(spi)})
    assert "No space left" in rig.fault("leds")
    rig.bearings(count=10)
    (rig.folder / "mended").touch()
    (rig.folder / "mended").replace(spi)
    rig.health(lambda health: "leds" not in health["faults"])
    assert any(map(lit, read_frames(spi)))
    assert rig.daemon.stderr.count("No space left") == 1


def test_a_hanging_output_holds_up_neither_bearings_nor_exit(rig):
    flood_a_pipe_that_nobody_reads = """
import os, sys, edge.outputs.leds.apa102 as leds
sys.stdout = open(os.pipe()[1], "w")
leds.Apa102.show = lambda *_: print("x" * 10**6)
"""
    leds = {"kind": "apa102", "device": str(rig.folder / "spi")}
    rig.start(leds=leds, prelude=flood_a_pipe_that_nobody_reads)
    assert "not responding" in rig.fault("leds")
    rig.bearings()
    assert rig.daemon.stop() == 0
    assert "leds: did not stop in time" in rig.daemon.stderr
    rig.heard.wait_for("status", lambda status: status == "offline")


class Recorder(Output):
    def __init__(self):
        self.calls = []

    def hear(self, pcm, estimates):
        if pcm:
            raise ValueError("deaf")

    def update(self, snapshot):
        self.calls.append(snapshot.estimate.t)

    def idle(self):
        self.calls.append("idle")

    def close(self):
        self.calls.append("close")


def test_an_output_gets_the_newest_estimate_and_never_an_old_one():
    worker = Worker(output := Recorder())

    def offer(t, age_s):
        worker.offer(b"", [], Snapshot(Estimate(t, None, ()), 0, time.monotonic() - age_s))

    for t in (1, 2, 3):
        offer(t, age_s=-60)
    worker.start()
    wait_until(lambda: "idle" in output.calls)
    offer(4, age_s=5)
    seen = len(output.calls)
    wait_until(lambda: len(output.calls) > seen + 1)
    worker.stop()
    worker.join(time.monotonic() + 30)
    assert [call for call in output.calls if call != "idle"] == [3, "close"]


def test_an_error_on_the_capture_thread_becomes_a_fault():
    worker = Worker(Recorder())
    worker.offer(b"audio", [], None)
    assert "deaf" in worker.fault
