"""Runs the product as a user does, in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The 4-Mic HAT's layout.
SQUARE = [[-0.0405, 0, 0], [0, 0.0405, 0], [0.0405, 0, 0], [0, -0.0405, 0]]


def wait_until(condition, what="the condition", timeout_s=40.0):
    """Polls until `condition()` gives something true, and returns that."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def write_config(folder, **sections):
    """Writes config.yaml. MQTT is off unless a test names a broker of its own."""
    path = Path(folder) / "config.yaml"
    path.write_text(json.dumps({"mqtt": {"enabled": False}, **sections}))
    return path


def command(*args, prelude=None):
    """`prelude` is Python that runs first in the product's process."""
    start = ["-c", f"{prelude}\nimport edge.__main__"] if prelude else ["-m", "edge"]
    return [sys.executable, *start, *map(str, args)]


def environment(extra=None):
    """As a user's: output is buffered, bytecode is cached, and no systemd listens."""
    unwanted = ("NOTIFY_SOCKET", "PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
    inherited = {name: value for name, value in os.environ.items() if name not in unwanted}
    return {**inherited, "PYTHONPATH": str(ROOT), **(extra or {})}


def run_cli(*args, env=None, prelude=None, **options):
    """Runs a command to its end. Other options, such as `cwd`, go to subprocess.run."""
    options = {"capture_output": True, "text": True, "timeout": 180, **options}
    return subprocess.run(command(*args, prelude=prelude), env=environment(env), **options)


def track(*args, **options):
    """The estimates that `edge-doa track` prints."""
    result = run_cli("track", *args, **options)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


class Daemon:
    """`with Daemon(tmp_path, "run", "--config", path, env=card.env) as daemon:`"""

    def __init__(self, folder, *args, env=None, prelude=None):
        self._stdout, self._stderr = Path(folder) / "daemon.out", Path(folder) / "daemon.err"
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.process = subprocess.Popen(
                command(*args, prelude=prelude),
                env=environment(env),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    @property
    def stdout(self):
        return self._stdout.read_text(errors="replace")

    @property
    def stderr(self):
        return self._stderr.read_text(errors="replace")

    def wait_until(self, condition, what="the condition", timeout_s=40.0):
        """As `wait_until`, but fails at once, with the daemon's log, if the daemon has ended."""

        def check():
            ended = self.process.poll() is not None
            result = condition()
            assert result or not ended, f"the daemon ended before {what}:\n{self.stderr}"
            return result

        return wait_until(check, what, timeout_s)

    def stop(self, number=signal.SIGTERM):
        """Signals it, and returns its exit status."""
        self.process.send_signal(number)
        return self.process.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.stderr, file=sys.stderr)  # pytest shows it if the test failed
