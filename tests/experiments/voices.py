"""Dry speech for the experiments: the user's recordings, or else the synthetic voice."""

import numpy as np
import soundfile
from scipy.signal import resample_poly

from edge.sources.synthetic import voice

RATE_HZ = 16000
MOST_TALKERS = 3
MOST_CLIPS = 40
LONGEST_S = 30


def _read(path):
    try:
        with soundfile.SoundFile(path) as file:
            sound = file.read(LONGEST_S * file.samplerate, always_2d=True)[:, 0]
    except soundfile.LibsndfileError as error:
        raise ValueError(f"cannot read {path} as audio; remove it") from error
    if len(sound) < file.samplerate or not sound.std() > 0:
        raise ValueError(f"{path} is silent or shorter than a second; remove it")
    return resample_poly(sound, RATE_HZ, file.samplerate)


class Voices:
    def __init__(self, folder=None):
        if folder is None:
            pitches_hz = (95, 115, 135, 170, 200, 230)
            self._clips = [voice(6, RATE_HZ, pitch_hz) for pitch_hz in pitches_hz]
            return
        paths = sorted(p for p in folder.rglob("*") if p.suffix.lower() in (".wav", ".flac"))
        if len(paths) < MOST_TALKERS:
            raise ValueError(
                f"{folder} has {len(paths)} WAV or FLAC files; give {MOST_TALKERS} or more"
            )
        self._clips = [_read(path) for path in paths[:: -(-len(paths) // MOST_CLIPS)]]

    def draw(self, count, seconds, rng):
        """Equally loud stretches of different clips, looped if need be."""
        stretches = []
        for index in rng.choice(len(self._clips), count, replace=False):
            clip = self._clips[index]
            frames = rng.integers(len(clip)) + np.arange(round(seconds * RATE_HZ))
            stretch = clip.take(frames, mode="wrap")
            stretches.append(stretch / (stretch.std() + 1e-9))
        return stretches
