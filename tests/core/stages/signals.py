"""Arrays and sounds whose answers are known."""

import numpy as np

SOUND_M_S = 343.0


def ring(count, radius_m=0.04):
    angles = 2 * np.pi * np.arange(count) / count
    return radius_m * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)


def line(count, spacing_m=0.04):
    return np.outer(np.arange(count), [spacing_m, 0, 0])


def ball(count):
    """A ring whose microphones are raised and lowered in turn."""
    return ring(count) + np.outer((-1) ** np.arange(count), [0, 0, 0.025])


def towards(azimuth_deg, elevation_deg=0.0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)


def wrap_turns(turns):
    return turns - np.round(turns)


def plane_wave(dry, mics_m, direction):
    """[frame, mic] at 16 kHz. A microphone nearer to the source hears it earlier."""
    lead = np.outer(np.fft.rfftfreq(len(dry), 1 / 16000), mics_m @ direction / SOUND_M_S)
    return np.fft.irfft(np.fft.rfft(dry)[:, None] * np.exp(2j * np.pi * lead), len(dry), axis=0)


def vowel(frames, pitch_hz):
    harmonics = np.arange(1, 3800 // pitch_hz)
    return np.cos(2 * np.pi * np.outer(np.arange(frames), harmonics) * pitch_hz / 16000) @ (
        0.05 / harmonics
    )


def after_quiet(sound, quiet_frames=8192):
    """[frame, mic]: faint hiss throughout, and then the sound."""
    audio = np.pad(sound, [(quiet_frames, 0), (0, 0)])
    return audio + np.random.default_rng(0).normal(0, 1e-4, audio.shape)
