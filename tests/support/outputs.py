"""Drives one output by hand, as the daemon's worker would."""

import time

from edge.config.schema import Config
from edge.estimate import Estimate, Source
from edge.health import Health
from edge.outputs.base import Context, Shared, Snapshot
from edge.pcm import PcmFormat

STEP_S = 0.032


def context_for(preset=None, **sections):
    config = Config(**{"node": "hall"} | sections)
    return Context(config, preset, PcmFormat(16000, 4, "S16_LE"), Shared(Health(capturing=True)))


def talker(azimuth_deg, id=1, active=True):
    return Source(id, azimuth_deg, None, 0.0, 2.0, 0.9, active)


def snapshot_of(*sources, at_s=None):
    """Captured now, or at `at_s` on both the audio's clock and the monotonic one."""
    estimate = Estimate(at_s or 0.0, sources[0].id if sources else None, sources)
    return Snapshot(estimate, time.time(), time.monotonic() if at_s is None else at_s)


def offer(output, snapshot):
    """True if the output would have been woken."""
    if wanted := output.wants(snapshot):
        output.update(snapshot)
    return wanted


def feed_until(output, done, *sources):
    """Offers the same talkers in real time, until `done()`."""
    deadline_s = time.monotonic() + 30
    while not done():
        assert time.monotonic() < deadline_s, f"gave up; the output's fault is {output.fault!r}"
        offer(output, snapshot_of(*sources))
        time.sleep(STEP_S)
