"""The papers' rooms, by pyroomacoustics' image method, with talkers who may move."""

import math

import numpy as np
import pyroomacoustics as pra
from scipy import fft
from scipy.optimize import brentq

from tests.experiments.voices import RATE_HZ

HOP = 256
HOP_S = HOP / RATE_HZ
SOUND_M_S = 343.0
SNR_DB = 40
TRIANGLE_M = np.array([[0, 0, 0], [0.03, 0, 0], [0.015, 0.015 * math.sqrt(3), 0]])


pra.constants.set("num_threads", 1)
pra.constants.set("rir_hpf_enable", False)  # it rings for longer than the deadest room


def wrap_rad(angle_rad):
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def direction(azimuth_rad, elevation_rad=0.0):
    level = np.cos(elevation_rad)
    return np.array(
        [level * np.cos(azimuth_rad), level * np.sin(azimuth_rad), np.sin(elevation_rad)]
    )


class Room:
    """A box of two or three dimensions. The array is in the middle, 1.2 m above any floor, and
    talkers keep `distance_m` from it, at positions rounded to `grid_deg`."""

    def __init__(self, size_m, t60_s, mics_m, distance_m, grid_deg=1):
        self._size_m, self._distance_m = size_m, distance_m
        self._grid_rad = np.radians(grid_deg)
        self._centre_m = np.array([size_m[0] / 2, size_m[1] / 2, 1.2])
        self._mics_m = self._centre_m + mics_m - mics_m.mean(axis=0)
        self._taps = 512 + round(t60_s * RATE_HZ)
        self._fft_size = fft.next_fast_len(self._taps + 2 * HOP, real=True)
        self._responses = {}
        self._absorption = 1.0
        if t60_s:
            # Sabine's formula is far out for rooms as dead or as flat as these, so measure.
            self._absorption = brentq(lambda a: self._t60_s(a) - t60_s, 0.25, 0.9999, xtol=0.002)

    def _simulate(self, absorption, toward, depth_db=40):
        """Follows echoes until the walls alone have taken `depth_db` off them."""
        order = 0 if absorption == 1 else math.ceil(-depth_db / 10 / math.log10(1 - absorption))
        box = pra.ShoeBox(
            self._size_m, RATE_HZ, materials=pra.Material(absorption), max_order=order
        )
        box.add_source((self._centre_m + self._distance_m * toward)[: box.dim])
        box.add_microphone_array(self._mics_m.T[: box.dim])
        box.compute_rir()
        return box

    def _t60_s(self, absorption):
        """From the direct sound until a millionth of the energy is still to come."""
        power = self._simulate(absorption, direction(0.4), depth_db=65).rir[0][0] ** 2
        to_come = np.cumsum(power[::-1].astype(float))
        return (np.sum(to_come > 1e-6 * to_come[-1]) - power.argmax()) / RATE_HZ

    def _response(self, place):
        if place not in self._responses:
            box = self._simulate(self._absorption, direction(*np.multiply(place, self._grid_rad)))
            spectra = [fft.rfft(rir[0][: self._taps], self._fft_size) for rir in box.rir]
            self._responses[place] = np.array(spectra, np.complex64)
        return self._responses[place]

    def hear(self, dry, azimuth_rad, elevation_rad=0.0):
        """Gives [frame, mic]. The angles are numbers, or have a value for each HOP of `dry`."""
        places = np.empty((len(dry) // HOP, 2))
        places[:, 0], places[:, 1] = np.mod(azimuth_rad, 2 * np.pi), elevation_rad
        places = np.rint(places / self._grid_rad).astype(int).tolist()
        pieces = np.lib.stride_tricks.sliding_window_view(np.pad(dry, HOP // 2), 2 * HOP)[::HOP]
        pieces = (pieces * np.hanning(2 * HOP + 1)[:-1]).astype(np.float32)
        heard = np.zeros((len(self._mics_m), len(dry) + self._fft_size))
        for hop, (piece, place) in enumerate(zip(pieces, places, strict=True)):
            spectrum = fft.rfft(piece, self._fft_size) * self._response(tuple(place))
            heard[:, hop * HOP :][:, : self._fft_size] += fft.irfft(spectrum, self._fft_size)
        return heard.T[HOP // 2 :][: len(dry)]


def recorded(sounds, rng):
    """The sum of the sounds, at a microphone's level and with its hiss."""
    mix = sum(sounds)
    return 0.03 * (mix / mix.std() + 10 ** (-SNR_DB / 20) * rng.normal(size=mix.shape))


def stft(audio, size=1024):
    """The papers' analysis. Gives the frequencies, and [hop, mic, bin] centred on each HOP."""
    padded = np.pad(audio, (((size - HOP) // 2,) * 2, (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, size, axis=0)[::HOP]
    return fft.rfftfreq(size, 1 / RATE_HZ), fft.rfft(windows * np.hanning(size + 1)[:-1])
