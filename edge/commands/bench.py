"""`edge-doa bench`: CPU time on this machine, beside ODAS's if it is at hand."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Final

from edge.bench.audio import LOOP_S, conversation, ring
from edge.bench.odas import find_stock_config, odas_command
from edge.config.presets import presets
from edge.config.schema import ArrayConfig, TrackerConfig
from edge.core import Core
from edge.errors import EdgeError, InputError
from edge.pcm import PcmFormat
from edge.sources.file import FileSource
from edge.sources.wav import make_header

BOARD = "respeaker-4mic"
PCM = PcmFormat(16000, 4, "S16_LE")
KINDS: Final = ("fwkf", "fvmfpf", "vmpf")
SIZES = ((4, 16000), (8, 16000), (16, 16000), (4, 48000))
MOST_MINUTES = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--minutes", type=float, default=10, help="of audio to track (default 10)")
    parser.add_argument("--input", metavar="FILE", help="4 channels, 16 kHz, 16 bits; it is looped")
    parser.add_argument("--odas", metavar="ODASLIVE", type=Path, help="also time this program")
    parser.add_argument("--odas-config", metavar="CFG", type=Path, help="its 4-Mic HAT settings")


def run(args: argparse.Namespace) -> int:
    if not 0.01 <= args.minutes <= MOST_MINUTES:
        raise InputError(f"--minutes: give 0.01 to {MOST_MINUTES}, not {args.minutes}")
    if args.odas and not (args.odas.is_file() and os.access(args.odas, os.X_OK)):
        raise InputError(f"--odas: {args.odas} is not a program; give the path of odaslive")
    with tempfile.TemporaryDirectory() as folder:
        _time_processes(args, Path(folder))
    print("\nThe core alone, in ms of CPU per second of audio:")
    print(f"{'mics':>6}{'kHz':>6}{'fwkf KB':>9}" + "".join(f"{kind:>9}" for kind in KINDS))
    for mic_count, rate_hz in SIZES:
        _time_core(mic_count, rate_hz)
    return 0


def _loop(path: str | None, most_frames: int) -> bytes:
    if path is None:
        return conversation(presets()[BOARD].mics, PCM.rate_hz)
    with closing(FileSource(path)) as source:
        audio = source.read(most_frames) if source.pcm == PCM else b""
    if not audio:
        raise InputError(f"{path}: --input needs audio of 4 channels, 16 kHz and 16 bits")
    return audio


def _time_processes(args: argparse.Namespace, folder: Path) -> None:
    frames = round(args.minutes * 60 * PCM.rate_hz)
    loop, size_bytes = _loop(args.input, frames), frames * PCM.frame_bytes
    wav, raw = folder / "speech.wav", folder / "speech.raw"
    for path, header in [(wav, make_header(PCM, size_bytes)), (raw, b"")][: 2 if args.odas else 1]:
        with path.open("wb") as file:
            file.write(header)
            for done_bytes in range(0, size_bytes, len(loop)):
                file.write(loop[: size_bytes - done_bytes])

    print(f"Whole process, on {args.minutes:g} minutes of 4-microphone audio:")
    odas_s = 0.0
    if args.odas:
        stock_config = args.odas_config or find_stock_config(args.odas)
        odas_s = _cpu_s(odas_command(args.odas, stock_config, raw))
        print(f"{'odaslive -s':>14}{odas_s:8.2f} s of CPU", flush=True)
    for kind in KINDS:
        config = folder / "config.yaml"
        config.write_text(f"{{array: {{preset: {BOARD}}}, tracker: {{kind: {kind}}}}}")
        cpu_s = _cpu_s([sys.executable, "-m", "edge", "track", str(wav), "--config", str(config)])
        share = f", 1/{odas_s / cpu_s:.1f} of ODAS's" if odas_s else ""
        print(f"{'track, ' + kind:>14}{cpu_s:8.2f} s of CPU{share}", flush=True)


def _cpu_s(command: list[str]) -> float:
    """User and system time. The output goes to a file, as ODAS's does."""
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryFile() as output:
        result = subprocess.run(command, stdout=output, check=False)
    if result.returncode:
        raise EdgeError(f"{command[0]} ended with status {result.returncode}; try it by itself")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def _time_core(mic_count: int, rate_hz: int) -> None:
    array, pcm = ArrayConfig(mics=ring(mic_count)), PcmFormat(rate_hz, mic_count, "S16_LE")
    audio = conversation(ring(mic_count), rate_hz)
    cores = [Core(array, TrackerConfig(kind=kind), pcm) for kind in KINDS]
    row = f"{mic_count:6}{rate_hz // 1000:6}{cores[0].size_bytes / 1024:9.0f}"
    for core in cores:
        times_s = []
        for _ in range(5):
            start_s = time.process_time()
            core.process_raw(audio)
            times_s.append(time.process_time() - start_s)
        row += f"{1000 * sorted(times_s)[2] / LOOP_S:9.2f}"
    print(row, flush=True)
