"""Installs the last commit as a user would, outside the checkout, and runs what was installed.

    python -m tests.install

Once from a wheel and once by `pip install git+file://`. It needs a package index.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from edge.pcm import PcmFormat
from edge.sources.synthetic import to_s16
from tests.support.broker import Broker
from tests.support.card import FakeCard
from tests.support.product import ROOT, write_config
from tests.support.scenes import error_deg, is_near, talker_at

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


def call(folder, *command):
    return subprocess.check_output(command, cwd=folder, env=CLEAN, text=True)


def build_wheel(folder):
    """From the source distribution, so that a file missing from either is noticed."""
    call(folder, sys.executable, "-m", "build", "--outdir", "dist", "clone")
    [wheel] = folder.glob("dist/*.whl")
    return wheel.as_uri()


def check_install(folder, url):
    folder.mkdir()
    call(folder, sys.executable, "-m", "venv", "venv")
    pip, edge_doa = folder / "venv/bin/pip", folder / "venv/bin/edge-doa"
    call(folder, pip, "install", "-q", url)
    [package] = folder.glob("venv/lib/*/site-packages/edge")
    for name in call(
        folder.parent / "clone", "git", "ls-tree", "-r", "--name-only", "HEAD:edge"
    ).splitlines():
        assert (package / name).exists(), f"edge/{name} was not installed"

    soundfile.write(folder / "talker.flac", talker_at(130), 16000)
    lines = call(folder, edge_doa, "track", "talker.flac", "--array", "respeaker-4mic")
    assert error_deg([json.loads(line) for line in lines.splitlines()], 130) < 3

    pcm, audio = PcmFormat(16000, 4, "S16_LE"), to_s16(talker_at(250))
    with Broker(folder) as broker, FakeCard(folder, pcm, audio) as card:
        heard = broker.subscribe()
        sections = {"array": {"preset": "respeaker-4mic"}, "leds": {"kind": "none"}}
        write_config(folder, mqtt=broker.config, capture=card.capture, **sections)
        call(folder, edge_doa, "run", "--input", "talker.flac")
        heard.wait_for("tracks", lambda tracks: is_near(tracks, 130))

        call(folder, pip, "install", "-q", "edge-doa[board]")
        with subprocess.Popen([edge_doa, "run"], cwd=folder, env=CLEAN | card.env) as daemon:
            try:
                heard.wait_for("tracks", lambda tracks: is_near(tracks, 250))
            finally:
                daemon.terminate()
        assert daemon.returncode == 0
    print(f"{folder.name}: installed, and track, run --input and run found the talker")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        call(name, "git", "clone", "-q", ROOT, "clone")
        check_install(Path(name) / "wheel", build_wheel(Path(name)))
        check_install(Path(name) / "git", f"git+file://{name}/clone")
