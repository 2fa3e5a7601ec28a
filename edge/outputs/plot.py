"""A picture of azimuth against time, in bounded memory however long the audio is."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from edge.errors import InputError

MAX_POINTS = 20_000
MAX_LEGEND = 10
SUFFIXES = (".png", ".svg", ".pdf")


class Plot:
    """Refuses a bad path before any work is done, and draws on `close`, even after Ctrl-C."""

    def __init__(self, path: str, title: str) -> None:
        self._path, self._title = Path(path), Path(title).name
        if self._path.suffix.lower() not in SUFFIXES:
            raise InputError(f"--plot {path}: end the name in {', '.join(SUFFIXES)}")
        if self._path.is_dir() or not os.access(self._path.parent, os.W_OK):
            raise InputError(f"--plot {path}: cannot be written; choose a folder that you own")
        if find_spec("matplotlib") is None:
            raise InputError("--plot needs matplotlib: pip install 'edge-doa[plot]'")
        self._points: list[tuple[int, int, float, float]] = []  # step, id, t, azimuth
        self._step, self._stride, self._end_s = 0, 1, 0.0

    def add(self, estimates: Any) -> None:
        for estimate in estimates:
            self._step, self._end_s = self._step + 1, estimate.t_s
            if self._step % self._stride == 0:
                self._points += [
                    (self._step, source.id, estimate.t_s, source.azimuth_deg)
                    for source in estimate.sources[0 : estimate.source_count]
                    if source.active
                ]
        while len(self._points) > MAX_POINTS:
            self._stride *= 2
            self._points = [point for point in self._points if point[0] % self._stride == 0]

    def close(self) -> None:
        if not self._step:
            return
        from matplotlib.figure import Figure

        figure = Figure(figsize=(10, 4.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        talkers: dict[int, list[tuple[float, float]]] = {}
        for _, talker, t_s, azimuth_deg in self._points:
            talkers.setdefault(talker, []).append((t_s, azimuth_deg))
        for talker, points in talkers.items():
            axes.plot(*zip(*points, strict=True), ".", markersize=4, label=f"id {talker}")
        axes.set(xlim=(0, self._end_s), ylim=(-5, 365), yticks=range(0, 361, 45))
        axes.set(xlabel="time (s)", ylabel="azimuth (°, counter-clockwise from +x)")
        axes.set_title(self._title + ("" if talkers else ": no talker found"), parse_math=False)
        axes.grid(alpha=0.3)
        if 0 < len(talkers) <= MAX_LEGEND:
            figure.legend(loc="outside right upper", markerscale=3)
        figure.savefig(self._path)
