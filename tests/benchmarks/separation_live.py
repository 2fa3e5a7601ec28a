"""Delay, CPU and memory of the real daemon as it sends the primary of two talkers down a pipe.

python -m tests.benchmarks.separation_live
"""

import os
import re
import select
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from edge.pcm import PcmFormat
from edge.separation import VOICE_PCM
from edge.sources.alsa import PERIOD_S
from edge.sources.synthetic import to_s16
from tests.benchmarks.daemon import cpu_s
from tests.separation.scenes import two_talkers
from tests.support.card import FakeCard
from tests.support.product import SQUARE, Daemon, write_config

SECONDS = 20
WARM_UP_S = 2


def delays_ms(reader, first_sample_s, done_s, until_s):
    """For each read, the age of its oldest sample. Also gives how far the audio has got."""
    delays = []
    while done_s < until_s:
        assert select.select([reader], [], [], 10)[0], "the daemon sends nothing"
        audio = os.read(reader, 1 << 16)
        assert audio, "the daemon closed the pipe"
        delays.append(1000 * (time.monotonic() - first_sample_s - done_s))
        done_s += len(audio) / VOICE_PCM.frame_bytes / VOICE_PCM.rate_hz
    return delays, done_s


def measure(folder, rate_hz):
    audio = to_s16(two_talkers(8, rate_hz=rate_hz).sum(axis=0))
    card = FakeCard(folder, PcmFormat(rate_hz, len(SQUARE), "S16_LE"), audio)
    listen = {"kind": "pipe", "path": "voice"}
    write_config(folder, array={"mics": SQUARE}, capture=card.capture, listen=listen)
    with ExitStack() as stack:
        daemon = stack.enter_context(Daemon(folder, "run", env=card.env))
        daemon.wait_until((folder / "voice").exists)
        reader = os.open(folder / "voice", os.O_RDONLY | os.O_NONBLOCK)
        stack.callback(os.close, reader)
        first_sample_s = time.monotonic() - PERIOD_S  # the card hands over a whole period at once
        stack.enter_context(card)
        pid = daemon.process.pid
        _, done_s = delays_ms(reader, first_sample_s, 0.0, WARM_UP_S)
        started_s = cpu_s(pid)
        delays, _ = delays_ms(reader, first_sample_s, done_s, done_s + SECONDS)
        cpu_ms = 1000 * (cpu_s(pid) - started_s) / SECONDS
        peak_kb = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]
        daemon.stop()
    return *np.percentile(delays, [50, 99, 100]), cpu_ms, int(peak_kb) / 1024


def main():
    print("| Capture Hz | Median delay ms | 99% | Longest | CPU ms/s | Peak RSS MB |")
    print("|---|---|---|---|---|---|")
    for rate_hz in (16000, 44100, 48000):
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(Path(folder), rate_hz)
        print(f"| {rate_hz} |", *(f"{x:.0f} |" for x in figures), flush=True)


if __name__ == "__main__":
    main()
