"""Audio of one talker at a known bearing, rendered once."""

from functools import cache
from statistics import median

from edge.angles import signed_deg
from edge.config.presets import presets
from edge.sources.synthetic import Talker, render


@cache
def talker_at(azimuth_deg, preset="respeaker-4mic", seconds=4.096, rate_hz=16000):
    """Floats by frame and microphone. Copy it before you change it."""
    audio = render(presets()[preset].mics, [Talker(azimuth_deg)], seconds, rate_hz)
    audio.flags.writeable = False
    return audio


def primary(estimate):
    """The primary source of a printed or published estimate, if it is sounding."""
    sounding = (source for source in estimate["sources"] if source["active"])
    return next((source for source in sounding if source["id"] == estimate["primary"]), None)


def is_near(estimate, azimuth_deg, tolerance_deg=3.0):
    source = primary(estimate)
    return bool(source) and abs(signed_deg(source["azimuth_deg"] - azimuth_deg)) <= tolerance_deg


def error_deg(estimates, azimuth_deg):
    """The median error. It fails unless most of the estimates have a talker."""
    found = [source for source in map(primary, estimates) if source]
    assert len(found) > len(estimates) / 2, f"a talker in {len(found)} of {len(estimates)}"
    return median(abs(signed_deg(source["azimuth_deg"] - azimuth_deg)) for source in found)
