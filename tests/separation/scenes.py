"""Two synthetic talkers, each also heard alone, and how well a voice matches one of them."""

import numpy as np

from edge.sources.synthetic import Talker, render, voice
from tests.support.product import SQUARE

RATE_HZ = 16000


def two_talkers(seconds, mics=SQUARE, rate_hz=RATE_HZ, spans_s=None, rate_deg_s=0.0):
    """Indexed by talker, frame and microphone; the mixture is their sum."""
    images = []
    for k, (azimuth_deg, pitch_hz) in enumerate([(40, 110), (140, 205)]):
        spans = spans_s[k] if spans_s else [(0.2, seconds)]
        dry = voice(seconds, rate_hz, pitch_hz, seed=k)
        talker = Talker(azimuth_deg, rate_deg_s=rate_deg_s, spans_s=spans, dry=dry)
        images.append(render(mics, [talker], seconds, rate_hz, snr_db=35, seed=k))
    return np.array(images)


def leak_db(audio, wanted, unwanted):
    """The power of one talker in the audio over the other's, by least squares."""
    both = np.stack([wanted, unwanted], axis=1).astype(float)
    gains = np.linalg.lstsq(both, audio, rcond=None)[0]
    return 20 * np.log10(abs(gains[1] * unwanted.std()) / abs(gains[0] * wanted.std()))


def error_db(audio, wanted):
    return 20 * np.log10(np.std(audio - wanted) / np.std(wanted) + 1e-12)
