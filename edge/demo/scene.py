"""Three synthetic talkers as a source of audio, and how well a run located them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.angles import signed_deg
from edge.config.presets import Preset
from edge.pcm import PcmFormat
from edge.sources.synthetic import Room, Talker, to_s16

SCRIPT_S = 20
FOUND_DEG = 10.0
HOLD_S = 1.0  # a track stays active for a moment after the last word


def _cast(seconds: float) -> list[Talker]:
    """Two walk in opposite senses and one sits. They overlap, and once all fall silent."""

    def repeated(*spans_s: tuple[float, float]) -> list[tuple[float, float]]:
        starts_s = range(0, int(seconds) + 1, SCRIPT_S)
        return [
            (start_s + on_s, start_s + off_s) for start_s in starts_s for on_s, off_s in spans_s
        ]

    return [
        Talker(20, rate_deg_s=12, spans_s=repeated((0.5, 7), (9.5, 13)), pitch_hz=115),
        Talker(310, rate_deg_s=-4, spans_s=repeated((5, 11), (17.5, 20)), pitch_hz=205),
        Talker(60, spans_s=repeated((15, 19)), pitch_hz=150),
    ]


class Scene:
    """An AudioSource: what the board would hear for this many seconds."""

    def __init__(self, board: Preset, seconds: float) -> None:
        self.pcm = PcmFormat(board.rate, len(board.mics), "S16_LE")
        self.talkers = _cast(seconds)
        self._room = Room(board.mics, self.talkers, board.rate)
        self._total_frames, self._played_frames = round(seconds * board.rate), 0

    @property
    def played_s(self) -> float:
        return self._played_frames / self.pcm.rate_hz

    @property
    def is_over(self) -> bool:
        return self._played_frames == self._total_frames

    def truth_deg(self, t_s: float) -> list[float]:
        return [talker.azimuth_at(t_s) for talker in self.talkers if talker.speaking(t_s)]

    def open(self) -> None:
        """There is no device."""

    def read(self, frames: int) -> bytes:
        frames = min(frames, self._total_frames - self._played_frames)
        self._played_frames += frames
        return to_s16(self._room.read(frames))

    def close(self) -> None:
        """There is no device."""


@dataclass(frozen=True)
class Score:
    errors_deg: list[float]  # of every active bearing, from the nearest talker who was speaking
    unfounded: int  # active bearings while nobody was
    found_share: float  # of the time that each talker spoke, with a bearing within FOUND_DEG


def _active_deg(estimate: dict[str, Any]) -> list[float]:
    return [source["azimuth_deg"] for source in estimate["sources"] if source["active"]]


def _gap_deg(azimuth_deg: float, others_deg: Sequence[float]) -> float:
    return min((abs(signed_deg(azimuth_deg - other)) for other in others_deg), default=180.0)


def score(estimates: list[dict[str, Any]], talkers: list[Talker], seconds: float) -> Score:
    """Judges payloads of the `tracks` topic."""
    errors_deg, unfounded = [], 0
    for estimate in estimates:
        t_s = estimate["t"]
        heard = [each for each in talkers if each.speaking(t_s) or each.speaking(t_s - HOLD_S)]
        truth_deg = [talker.azimuth_at(t_s) for talker in heard]
        if heard:
            errors_deg += [_gap_deg(bearing, truth_deg) for bearing in _active_deg(estimate)]
        else:
            unfounded += len(_active_deg(estimate))
    # By the clock, not by message: few messages are sent while a talker is being missed.
    found = []
    for t_s in np.arange(0, seconds, 0.1).tolist():
        count = bisect_right(estimates, t_s, key=lambda estimate: estimate["t"])
        known_deg = _active_deg(estimates[count - 1]) if count else []
        found += [
            _gap_deg(talker.azimuth_at(t_s), known_deg) <= FOUND_DEG
            for talker in talkers
            if talker.speaking(t_s)
        ]
    return Score(errors_deg, unfounded, sum(found) / max(len(found), 1))
