import os
import pty
import re
import signal
import socket
import subprocess

import pytest

from edge.demo.scene import score
from edge.sources.synthetic import Talker
from tests.page.served import ask, next_event
from tests.support.broker import Subscriber
from tests.support.product import Daemon, command, environment, run_cli, wait_until


def is_listening(port, host="127.0.0.1"):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def broker_port(text):
    return int(re.search(r"-p (\d+)", text)[1])


def test_it_ends_by_itself_with_the_error_whatever_the_user_has_configured(tmp_path):
    (tmp_path / "config.yaml").write_text("not: [valid")
    result = run_cli("demo", "--seconds", 6.5, cwd=tmp_path, env={"EDGE_DOA_MQTT_PASSWORD": "x"})
    assert result.returncode == 0, result.stderr
    assert "\x1b" not in result.stdout
    assert re.search(r"talker \d at +\d+° +true +\d+°, talker \d at", result.stdout)
    assert int(re.search(r"received (\d+) estimates in 6.5 s", result.stdout)[1]) > 20
    assert 0 < float(re.search(r"Bearing error: mean ([\d.]+)°", result.stdout)[1]) < 3
    assert not is_listening(broker_port(result.stdout))


def test_on_a_terminal_it_draws_the_ring():
    screen, terminal = pty.openpty()
    env = environment({"TERM": "xterm", "LC_ALL": "C.UTF-8"})
    with subprocess.Popen(command("demo", "--seconds", 3), stdout=terminal, env=env) as demo:
        os.close(terminal)
        drawn = b""
        while b"nobody spoke" not in drawn:
            drawn += os.read(screen, 65536)
    os.close(screen)
    assert demo.returncode == 0
    assert all(part in drawn.decode() for part in ("\x1b[", "270°", "●", "◆", "Bearing error"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_its_addresses_work_and_the_broker_stops_however_it_ends(tmp_path, number):
    with Daemon(tmp_path, "demo", "--seconds", 600) as demo:
        demo.wait_until(lambda: "talker" in demo.stdout.partition("Messages")[2])
        port = broker_port(demo.stdout)
        assert not is_listening(port, "127.0.0.2"), "the broker is bound to every address"
        subscriber = Subscriber(port, re.search(r"-t (\S+)", demo.stdout)[1])
        subscriber.wait_for("tracks", lambda tracks: tracks["primary"])
        subscriber.close()
        with ask(int(re.search(r"http://127.0.0.1:(\d+)/", demo.stdout)[1]), "/events") as stream:
            assert next_event(stream, "setup")["node"] == "demo"
        status = demo.stop(number)
        if number != signal.SIGKILL:
            assert status == 0 and "Bearing error" in demo.stdout
        wait_until(lambda: not is_listening(port), "the broker to stop")


def test_a_missing_mosquitto_is_named():
    result = run_cli("demo", prelude="import shutil; shutil.which = lambda *_, **__: None")
    assert result.returncode == 1 and "sudo apt install mosquitto" in result.stderr


def test_a_mosquitto_that_fails_is_quoted(tmp_path):
    (tmp_path / "mosquitto").write_text("#!/bin/sh\necho 'Error: no luck' >&2; exit 1\n")
    (tmp_path / "mosquitto").chmod(0o755)
    result = run_cli("demo", env={"PATH": str(tmp_path)})
    assert result.returncode == 1 and "did not start (Error: no luck)" in result.stderr


@pytest.mark.parametrize("seconds", ["0", "nan", "1e9"])
def test_seconds_out_of_range(seconds):
    result = run_cli("demo", "--seconds", seconds)
    assert result.returncode == 2 and "2 to 3600" in result.stderr


def test_the_score_counts_misses_strays_and_bearings_in_silence():
    def estimate(t_s, *azimuths_deg, active=True):
        return {"t": t_s, "sources": [{"azimuth_deg": at, "active": active} for at in azimuths_deg]}

    received = [estimate(0.95, 2), estimate(1.45, 90), estimate(1.7, 358, active=False)]
    result = score([*received, estimate(5, 358)], [Talker(358, spans_s=[(0, 2)])], 6)
    assert result.errors_deg == pytest.approx([4, 92])
    assert (result.unfounded, result.found_share) == (1, pytest.approx(0.25))
