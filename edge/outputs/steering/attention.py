"""Whose turn it is to be looked at."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge.angles import signed_deg
from edge.estimate import Estimate, Source

_ACTIVE_TAIL_S = 0.6  # at most this long, a source stays active after its last sound
_SAME_BEARING_DEG = 12.0
_CONFIRM_S = 0.2  # of sound after a move, before the talker who has the shot is believed again


@dataclass(slots=True)
class _Turn:
    """One unbroken spell of a source being active."""

    began_s: float
    heard_s: float  # it has made a sound this late, at least


class Attention:
    """Gives the shot to the primary talker, once they have gone on for longer than a cough.

    `active` outlasts a sound, so it proves little until its tail has run out. A vote from the
    source's bearing proves sound at once, which gets the head going half a second sooner.
    """

    def __init__(self, dwell_s: float) -> None:
        self._dwell_s = dwell_s
        self._turns: dict[int, _Turn] = {}
        self.talker_id: int | None = None

    def choose(
        self, now_s: float, estimate: Estimate, votes_deg: Sequence[float], quiet_from_s: float
    ) -> Source | None:
        """The talker to face, if they are speaking. Sound before `quiet_from_s` may be a motor."""
        active = {source.id: source for source in estimate.sources if source.active}
        self._turns = {key: self._turns.get(key) or _Turn(now_s, now_s) for key in active}
        for key, turn in self._turns.items():
            gaps_deg = (signed_deg(vote_deg - active[key].azimuth_deg) for vote_deg in votes_deg)
            voted = any(abs(gap_deg) < _SAME_BEARING_DEG for gap_deg in gaps_deg)
            turn.heard_s = now_s if voted else max(turn.heard_s, now_s - _ACTIVE_TAIL_S)

        if all(source.id != self.talker_id for source in estimate.sources):
            self.talker_id = None
        if estimate.primary in active:
            turn = self._turns[estimate.primary]
            # With nobody to steal the shot from, a single word is enough.
            free = self.talker_id is None and turn.began_s > quiet_from_s
            dwell_s = self._dwell_s if turn.began_s > quiet_from_s else self._wary_dwell_s
            if free or turn.heard_s - max(turn.began_s, quiet_from_s) >= dwell_s:
                self.talker_id = estimate.primary
        if self.talker_id not in active:
            return None
        turn = self._turns[self.talker_id]
        believed = turn.began_s > quiet_from_s or turn.heard_s >= quiet_from_s + _CONFIRM_S
        return active[self.talker_id] if believed else None

    @property
    def _wary_dwell_s(self) -> float:
        """For a sound that began while a motor ran, however short a dwell the user chose."""
        return max(self._dwell_s, _ACTIVE_TAIL_S)
