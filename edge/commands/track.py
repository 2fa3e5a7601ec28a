"""`edge-doa track`: the pipeline at full speed on a file, in constant memory."""

import argparse
import sys
import time
from contextlib import closing

from edge.config.loader import load_config
from edge.config.resolve import resolve, with_preset
from edge.core import Core
from edge.errors import InputError
from edge.health import describe_mic_faults
from edge.outputs.lines import CSV_HEADER, csv_rows, json_lines
from edge.outputs.plot import Plot
from edge.sources.file import FileSource

BLOCK_STEPS = 32  # about a second: few calls, and a block still fits the processor's cache


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="WAV or FLAC; - reads a WAV stream")
    parser.add_argument("--config", metavar="F", help="the configuration file")
    parser.add_argument("--array", metavar="PRESET", help="the board that made the recording")
    parser.add_argument("--csv", action="store_true", help="print CSV in place of JSON lines")
    parser.add_argument("--plot", metavar="OUT.png", help="also draw azimuth against time")


class Progress:
    """Notes on stderr, and one line that rewrites itself while a person is waiting."""

    def __init__(self, source: FileSource) -> None:
        self._total_s = (source.frames or 0) / source.pcm.rate_hz
        self._visible = sys.stderr.isatty() and not sys.stdout.isatty()
        self._due_s = 0.0

    def show(self, done_s: float) -> None:
        if self._visible and time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + 0.2
            share = f" of {self._total_s:.0f} s ({done_s / (self._total_s or 1):.0%})"
            self._write(f"tracked {done_s:.0f} s{share if self._total_s else ''}")

    def note(self, text: str) -> None:
        self._write(f"edge-doa: {text}\n")

    def close(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        print("\r\x1b[K" * self._visible + text, end="", file=sys.stderr, flush=True)


def run(args: argparse.Namespace) -> int:
    config = with_preset(load_config(args.config), args.array)
    with closing(FileSource(args.file)) as source, closing(Progress(source)) as progress:
        config, _ = resolve(config, source.pcm)
        core = Core(config.array, config.tracker, source.pcm)
        if args.plot is None:
            _track(source, core, progress, args.csv, None)
        else:
            with closing(Plot(args.plot, source.name)) as plot:
                _track(source, core, progress, args.csv, plot)
    return 0


def _track(
    source: FileSource, core: Core, progress: Progress, as_csv: bool, plot: Plot | None
) -> None:
    out, to_text = sys.stdout.buffer, csv_rows if as_csv else json_lines
    out.write(CSV_HEADER if as_csv else b"")
    done_s, bytes_per_s = 0.0, source.pcm.frame_bytes * source.pcm.rate_hz
    faults = None
    while audio := source.read(BLOCK_STEPS * core.step_frames):
        estimates = core.process_raw(audio)
        out.write(to_text(estimates))
        out.flush()  # the input may be a live stream
        if plot:
            plot.add(estimates)
        done_s += len(audio) / bytes_per_s
        progress.show(done_s)
        if faults != (faults := describe_mic_faults(core.health()[0])):
            progress.note(f"microphones at {done_s:.0f} s: {faults or 'recovered'}")
    if not done_s:
        raise InputError(f"{source.name}: has a header but no audio; record it again")
