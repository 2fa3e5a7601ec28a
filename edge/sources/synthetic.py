"""A room made of arithmetic, for the demo, the benchmark and the tests.

Talkers are plane waves of a speech-like sound, with a diffuse reverberant tail.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Audio = NDArray[np.float32]
Doubles = NDArray[np.float64]

SOUND_M_S = 343.0
SPEECH_RMS = 0.03
VOICE_LOOP_S = 12.0
VOWEL_FORMANTS_HZ = [
    (730, 1090, 2440),
    (270, 2290, 3010),
    (530, 1840, 2480),
    (300, 870, 2240),
    (570, 840, 2410),
    (660, 1720, 2410),
]


def _syllable(rate_hz: int, pitch_hz: float, rng: np.random.Generator) -> Doubles:
    """A hiss or a short gap, then a vowel whose pitch and formants glide."""
    frames = int(rng.uniform(0.11, 0.24) * rate_hz)
    along = np.linspace(0, 1, frames)
    pitch = pitch_hz * rng.uniform(0.85, 1.2) * (1 + rng.uniform(-0.2, 0.15) * along)
    phase = 2 * np.pi * np.cumsum(pitch) / rate_hz
    orders = np.arange(1, int(min(5000, 0.47 * rate_hz) / pitch.max()) + 1)
    gains = []
    for vowel in rng.integers(len(VOWEL_FORMANTS_HZ), size=2):
        gaps_hz = orders[:, None] * pitch.mean() - np.array(VOWEL_FORMANTS_HZ[vowel])
        gains.append((0.15 + (1 / np.hypot(1, gaps_hz / 90)).sum(axis=1)) / orders**0.8)
    angles = (orders[:, None] * phase + rng.uniform(0, 7, (len(orders), 1))).astype(np.float32)
    first, last = np.array(gains) @ np.sin(angles)
    sound = (first + (last - first) * along) * np.minimum(1, np.minimum(along * 12, 4 - 4 * along))
    lead = np.diff(rng.normal(size=int(rng.uniform(0.03, 0.09) * rate_hz) + 1))
    lead *= np.hanning(len(lead)) * rng.choice([0.0, 0.08, 0.2])
    return np.concatenate([lead, sound / sound.std() * rng.uniform(0.6, 1.2)])


def voice(seconds: float, rate_hz: int = 16000, pitch_hz: float = 120.0, seed: int = 0) -> Audio:
    """Unbroken babble with a root mean square of about 1."""
    rng = np.random.default_rng([seed, round(pitch_hz)])
    frames = round(seconds * rate_hz)
    syllables = [_syllable(rate_hz, pitch_hz, rng)]
    while sum(map(len, syllables)) < frames:
        syllables.append(_syllable(rate_hz, pitch_hz, rng))
    sound = np.concatenate(syllables)
    return np.asarray(sound[:frames] / sound.std(), np.float32)


@dataclass(frozen=True, eq=False)
class Talker:
    azimuth_deg: float
    elevation_deg: float = 15.0
    rate_deg_s: float = 0.0
    spans_s: Sequence[tuple[float, float]] = ((0.0, math.inf),)
    pitch_hz: float = 120.0
    seed: int = 0
    level: float = 1.0
    dry: NDArray[np.floating] | None = None  # looped in place of the built-in voice

    def azimuth_at(self, t_s: float) -> float:
        return (self.azimuth_deg + self.rate_deg_s * t_s) % 360

    def speaking(self, t_s: float) -> bool:
        return any(start <= t_s < end for start, end in self.spans_s)


def _directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Doubles:
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


class Room:
    """Streams what an array hears, which may turn as it listens."""

    ECHOES = 12
    ECHO_GAIN = 0.4

    def __init__(
        self,
        mics_m: ArrayLike,
        talkers: Sequence[Talker],
        rate_hz: int = 16000,
        *,
        rt60_s: float = 0.3,
        snr_db: float = 25.0,
        seed: int = 0,
    ) -> None:
        self._lead_s = np.asarray(mics_m, float) / SOUND_M_S
        self._talkers, self._rate_hz = talkers, rate_hz
        self._rng = np.random.default_rng(seed)
        self._noise_rms = SPEECH_RMS * 10 ** (-snr_db / 20)
        self._voices = [
            voice(VOICE_LOOP_S, rate_hz, talker.pitch_hz, talker.seed + 101 * index)
            if talker.dry is None
            else talker.dry / talker.dry.std()
            for index, talker in enumerate(talkers)
        ]
        self._hop = 2 ** round(math.log2(0.016 * rate_hz))
        # Two hops of signal and a hop of room on each side, for a delay to move into.
        self._window = np.pad(np.hanning(2 * self._hop + 1)[:-1], self._hop)
        self._rad_s = 2 * np.pi * np.fft.rfftfreq(4 * self._hop, 1 / rate_hz)
        self._decay = 10 ** (-3 * self._hop / rate_hz / rt60_s) if rt60_s else 0.0
        self._echo_deg = self._rng.uniform((0, -60), (360, 60), (self.ECHOES, 2)).T
        self._echoes = np.zeros((self.ECHOES, len(self._rad_s)), complex)
        self._echo_yaw_deg = math.nan
        self._overlap = np.zeros((4 * self._hop, len(self._lead_s)))
        self._start = -3 * self._hop
        self._ready = np.zeros((0, len(self._lead_s)), np.float32)
        for _ in range(3):
            self._next_hop(0.0)

    def read(self, frames: int, yaw_deg: float = 0.0) -> Audio:
        """The next frames, by microphone, with the array turned counter-clockwise by `yaw_deg`."""
        hops = math.ceil((frames - len(self._ready)) / self._hop)
        audio = np.concatenate([self._ready, *(self._next_hop(yaw_deg) for _ in range(hops))])
        self._ready = audio[frames:]
        return audio[:frames]

    def _steering(self, directions: Doubles) -> NDArray[np.complex64]:
        """Indexed by direction, frequency and microphone."""
        phase = self._rad_s[:, None] * (directions @ self._lead_s.T)[:, None, :]
        single = phase.astype(np.float32)
        return np.asarray(np.cos(single) + 1j * np.sin(single), np.complex64)

    def _next_hop(self, yaw_deg: float) -> Audio:
        hop = self._hop
        if yaw_deg != self._echo_yaw_deg:
            azimuth_deg, elevation_deg = self._echo_deg
            self._echo_steering = self._steering(_directions(azimuth_deg - yaw_deg, elevation_deg))
            self._echo_yaw_deg = yaw_deg
        heard = np.einsum("ef,efm->fm", self._echoes, self._echo_steering)
        t_s = (self._start + 2 * hop) / self._rate_hz
        said = np.zeros(len(self._rad_s), complex)
        for talker, dry in zip(self._talkers, self._voices, strict=True):
            if talker.speaking(t_s):
                piece = dry.take(np.arange(self._start, self._start + 4 * hop), mode="wrap")
                direct = np.fft.rfft(piece * self._window) * talker.level * SPEECH_RMS
                toward = _directions([talker.azimuth_at(t_s) - yaw_deg], [talker.elevation_deg])
                heard += direct[:, None] * self._steering(toward)[0]
                said += direct
        # Each echo keeps a decaying copy of what was said, with its phases scrambled every hop.
        scramble = np.array([1, 1j, -1, -1j])[self._rng.integers(4, size=self._echoes.shape)]
        fed = said * self.ECHO_GAIN / math.sqrt(self.ECHOES)
        self._echoes = self._decay * scramble * (self._echoes + fed)
        self._echoes[np.abs(self._echoes) < 1e-12] = 0
        self._overlap += np.fft.irfft(heard, axis=0)
        done = self._overlap[:hop] + self._rng.normal(0, self._noise_rms, (hop, heard.shape[1]))
        self._overlap = np.concatenate([self._overlap[hop:], np.zeros_like(done)])
        self._start += hop
        return done.astype(np.float32)


def render(
    mics_m: ArrayLike,
    talkers: Sequence[Talker],
    seconds: float,
    rate_hz: int = 16000,
    *,
    rt60_s: float = 0.3,
    snr_db: float = 25.0,
    seed: int = 0,
) -> Audio:
    """A whole scene, by frame and microphone."""
    room = Room(mics_m, talkers, rate_hz, rt60_s=rt60_s, snr_db=snr_db, seed=seed)
    return room.read(round(seconds * rate_hz))


def to_s16(audio: NDArray[np.floating]) -> bytes:
    return np.clip(np.round(audio * 32768), -32768, 32767).astype("<i2").tobytes()
