"""Image-method rooms in which several people talk at once, heard by the 4-Mic HAT."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy.signal import fftconvolve, resample_poly

RATE_HZ = 16000
SECONDS = 10
FRAMES = RATE_HZ * SECONDS
SNR_DB = 30
MICS_M = ((-0.0405, 0.0, 0.0), (0.0, 0.0405, 0.0), (0.0405, 0.0, 0.0), (0.0, -0.0405, 0.0))
PATH_STEP_DEG = 4


@dataclass(frozen=True)
class Case:
    talkers: int = 2
    apart_deg: float = 100
    rt60_s: float = 0.3
    rate_deg_s: float = 0


CASES = {
    "two": Case(),
    "three": Case(talkers=3),
    "moving": Case(rate_deg_s=10),
    "close": Case(apart_deg=45),
    "reverberant": Case(rt60_s=0.6),
}


@dataclass(frozen=True)
class Scene:
    mix: np.ndarray  # [frame, microphone]
    images: np.ndarray  # [talker, frame]: each talker alone at the first microphone
    azimuths_deg: np.ndarray  # [talker, frame]


def read_voice(path: Path) -> np.ndarray:
    audio, rate_hz = soundfile.read(path, always_2d=True)
    return np.resize(resample_poly(audio[:, 0], RATE_HZ, rate_hz), FRAMES)


def render(case: Case, clips: list[Path], rng: np.random.Generator) -> Scene:
    """Equally loud talkers who all start at once, in a room and on an array drawn from `rng`."""
    size_m = rng.uniform([5, 4.6, 2.5], [7, 6, 3])
    centre_m = np.append(size_m[:2] / 2 + rng.uniform(-0.3, 0.3, 2), rng.uniform(0.75, 1))
    mics_m = centre_m + MICS_M + rng.normal(0, 0.0003, (len(MICS_M), 3))
    gains = 10 ** (rng.uniform(-1, 1, len(MICS_M)) / 20)
    absorption, order = pra.inverse_sabine(case.rt60_s, size_m)
    order = min(order, 24 if case.rate_deg_s else 60)

    def hear(dry, azimuth_deg, reach_m, rise_m):
        room = pra.ShoeBox(size_m, fs=RATE_HZ, materials=pra.Material(absorption), max_order=order)
        turn = np.radians(azimuth_deg)
        room.add_source(
            centre_m + np.array([reach_m * np.cos(turn), reach_m * np.sin(turn), rise_m])
        )
        room.add_microphone_array(mics_m.T)
        room.compute_rir()
        return gains * np.stack([fftconvolve(dry, rir[0])[:FRAMES] for rir in room.rir], axis=1)

    walked_deg = rng.uniform(0, 360) + case.rate_deg_s * np.arange(FRAMES) / RATE_HZ
    paths_deg = walked_deg + case.apart_deg * np.arange(case.talkers)[:, None]
    heard = []
    for path_deg, pick in zip(paths_deg, rng.permutation(len(clips)), strict=False):
        dry, place = read_voice(clips[pick]), (rng.uniform(1.2, 1.8), rng.uniform(0.25, 0.7))
        # A walk is a cross-fade between still sources along the path.
        wet = sum(
            hear(dry * np.clip(1 - abs(path_deg - stop) / PATH_STEP_DEG, 0, 1), stop, *place)
            for stop in np.arange(path_deg[0], path_deg[-1] + PATH_STEP_DEG - 1e-6, PATH_STEP_DEG)
        )
        heard.append(0.03 * wet / wet[:, 0].std())
    noise = rng.normal(0, 0.03 * 10 ** (-SNR_DB / 20), (FRAMES, len(MICS_M)))
    return Scene(sum(heard) + noise, np.stack([wet[:, 0] for wet in heard]), paths_deg % 360)
