import json
import os
import subprocess
import sys

import pytest


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    return done.returncode, done.stdout + done.stderr


def test_shellcheck_finds_nothing(board, need):
    need("shellcheck")
    scripts = [*board.glob("*.sh"), *board.glob("proof/*.sh"), board / "files/set-mixer"]
    assert run("shellcheck", "-xa", *scripts, cwd=board.parent) == (0, "")


def test_systemd_takes_every_line_of_the_unit_and_rates_its_sandbox(board, need, tmp_path):
    need("systemd-analyze")
    unit = tmp_path / "edge-doa.service"
    text = (board / "files" / unit.name).read_text()
    unit.write_text(text.replace("/opt/edge-doa/venv/bin/edge-doa", "/bin/true"))
    status, told = run("systemd-analyze", "verify", unit)
    assert status == 0 and unit.name not in told, told
    status, told = run("systemd-analyze", "security", "--offline=yes", "--threshold=25", unit)
    assert status == 0, told


@pytest.mark.parametrize(("saved", "is_set"), [("Headphones", True), ("seeed2micvoicec", False)])
def test_mixer_is_set_unless_levels_were_saved(board, tmp_path, saved, is_set):
    amixer = tmp_path / "amixer"
    amixer.write_text('#!/bin/sh\necho "$*"\nexit 1\n')
    amixer.chmod(0o755)
    (tmp_path / "state").write_text(f"state.{saved} {{\n}}\n")
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    status, told = run(board / "files/set-mixer", "seeed2micvoicec", tmp_path / "state", env=env)
    assert status == 0
    assert ("-c seeed2micvoicec cset name=Capture Switch on,on" in told) == is_set


@pytest.mark.parametrize(
    ("error_deg", "rate_hz", "status"), [(2, 10, 0), (8, 10, 1), (180, 10, 1), (0, 1, 1)]
)
def test_the_arm_proof_fails_on_wrong_or_few_bearings(board, tmp_path, error_deg, rate_hz, status):
    def estimate(t_s):
        azimuth_deg = (40, 165, 290)[int(t_s - 15) // 10] + error_deg
        source = {"id": 1, "active": True, "azimuth_deg": azimuth_deg % 360}
        return json.dumps({"time": 1000 + t_s, "primary": 1, "sources": [source]})

    tracks = tmp_path / "tracks.jsonl"
    tracks.write_text("\n".join(estimate(15 + i / rate_hz) for i in range(30 * rate_hz)))
    judge = [sys.executable, "-m", "board.proof.scene", "judge", tracks, "1000"]
    found, told = run(*judge, cwd=board.parent)
    assert (found, told.count("FAILED")) == (status, 3 * status)
