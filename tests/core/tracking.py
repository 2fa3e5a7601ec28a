"""Small helpers for tests of the whole core."""

import shutil
import subprocess

import pytest

from edge.angles import signed_deg


def ids(estimates):
    return {source.id for estimate in estimates for source in estimate.sources}


def at(estimates, t_s):
    return next(estimate for estimate in estimates if estimate.t >= t_s)


def source_near(estimate, azimuth_deg, tolerance_deg=5):
    (source,) = (
        source
        for source in estimate.sources
        if abs(signed_deg(source.azimuth_deg - azimuth_deg)) < tolerance_deg
    )
    return source


def spoken(text, voice_name, folder):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    subprocess.run(["espeak-ng", "-v", voice_name, "-w", folder / "voice.wav", text], check=True)
