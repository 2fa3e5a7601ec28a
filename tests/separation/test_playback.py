"""libasound's file device has no clock, so the timing is tested on a simulated speaker."""

import errno

import alsaaudio
import numpy as np
import pytest

from edge.config.loader import parse_config
from edge.core import Core
from edge.errors import EdgeError
from edge.outputs.listen.playback import Playback, slip, usual_buffer_ms
from edge.pcm import PcmFormat
from edge.separation import Separator
from edge.sources.alsa import PERIOD_S
from edge.sources.synthetic import to_s16
from tests.support.product import SQUARE

BLOCK_FRAMES = 512
BLOCK = to_s16(0.5 * np.sin(2 * np.pi * np.arange(BLOCK_FRAMES) / 32))
# Before it is written, a sample has waited up to this long for its block and its window.
UPSTREAM_MS = 64


class Speaker:
    """Behaves as a non-blocking pyalsaaudio 0.11 handle does."""

    def __init__(self, *, rate, channels, periodsize, periods, **_):
        self.facts = {"rate": rate, "channels": channels, "format_name": "S16_LE"}
        self.size = self.facts["buffer_size"] = periodsize * periods
        self.queued, self.underruns, self.is_dry, self.waits_ms = 0.0, 0, False, []

    def play(self, frames):
        self.is_dry = frames > self.queued
        self.underruns += self.is_dry
        self.queued = max(0.0, self.queued - frames)

    def info(self):
        return self.facts

    def avail(self):
        return -errno.EPIPE if self.is_dry else self.size - round(self.queued)

    def drop(self):
        self.queued, self.is_dry = 0.0, False

    def write(self, audio):
        assert len(audio) // 2 <= self.avail()
        self.waits_ms.append(self.queued / 16)
        self.queued += len(audio) // 2
        return len(audio) // 2


@pytest.fixture
def opened(monkeypatch):
    speakers = []
    monkeypatch.setattr(
        alsaaudio, "PCM", lambda **kw: speakers.append(Speaker(**kw)) or speakers[0]
    )

    def open_for(capture_rate_hz):
        playback = Playback("speaker", usual_buffer_ms(capture_rate_hz))
        playback.open()
        return playback, speakers[0]

    return open_for


@pytest.mark.parametrize("clock_ppm", [-500, 0, 500])
def test_a_drifting_clock_brings_no_gap_and_no_delay(opened, clock_ppm):
    playback, speaker = opened(16000)
    lateness_frames = np.random.default_rng(0).uniform(0, 5 * 16, 3000)
    for jitter_frames in np.diff(lateness_frames):
        playback.write(BLOCK)
        speaker.play(BLOCK_FRAMES * (1 + clock_ppm / 1e6) + jitter_frames)
    assert (speaker.underruns, playback.fault()) == (0, None)
    assert UPSTREAM_MS + max(speaker.waits_ms) <= 100


@pytest.mark.parametrize("rate_hz", [8000, 11025, 22050, 44100, 48000])
def test_the_usual_buffer_takes_the_bursts_of_any_capture_rate(opened, rate_hz):
    playback, speaker = opened(rate_hz)
    config, pcm = parse_config({"array": {"mics": SQUARE[:2]}}), PcmFormat(rate_hz, 2, "S16_LE")
    step_frames = Core(config.array, config.tracker, pcm).step_frames
    separator, period_frames, held_frames = Separator(config, pcm), round(PERIOD_S * rate_hz), 0
    for _ in range(150):
        steps, held_frames = divmod(held_frames + period_frames, step_frames)
        for _ in range(steps):
            if voice := separator.primary(bytes(step_frames * pcm.frame_bytes)):
                playback.write(voice)
        if speaker.waits_ms:
            speaker.play(period_frames * 16000 / rate_hz)
    assert (speaker.underruns, playback.fault()) == (0, None)


def test_a_backlog_after_a_stall_is_cut_and_reported(opened):
    playback, speaker = opened(16000)
    for played_blocks in [1, 1, 10, *[0] * 9, *[1] * 20]:
        playback.write(BLOCK)
        speaker.play(played_blocks * BLOCK_FRAMES)
    assert speaker.underruns == 1
    assert UPSTREAM_MS + max(speaker.waits_ms[-19:]) <= 100
    assert "listen.buffer_ms" in playback.fault()


@pytest.mark.parametrize("frames", [-1, 1])
def test_a_slipped_sample_hardly_bends_the_wave(frames):
    before, after = (np.frombuffer(x, "<i2") for x in (BLOCK, slip(BLOCK, frames)))
    assert len(after) == len(before) + frames
    # At the steepest place, the bend would be five times the tone's own.
    assert np.abs(np.diff(after, 2)).max() <= 1.5 * np.abs(np.diff(before, 2)).max()


def test_a_device_that_gives_another_rate_is_refused(monkeypatch):
    monkeypatch.setattr(alsaaudio, "PCM", lambda **kw: Speaker(**kw | {"rate": 48000}))
    with pytest.raises(EdgeError, match="plughw"):
        Playback("hw:0", 20).open()
