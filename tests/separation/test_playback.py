"""libasound's file device has no clock, so the timing is tested on a simulated speaker."""

import errno

import alsaaudio
import numpy as np
import pytest

from edge.errors import EdgeError
from edge.outputs.listen.playback import Playback, slip
from edge.sources.synthetic import to_s16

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
    playback = Playback("speaker", 20)
    playback.open()
    return playback, speakers[0]


@pytest.mark.parametrize("clock_ppm", [-500, 0, 500])
def test_a_drifting_clock_brings_no_gap_and_no_delay(opened, clock_ppm):
    playback, speaker = opened
    lateness_frames = np.random.default_rng(0).uniform(0, 5 * 16, 3000)
    for jitter_frames in np.diff(lateness_frames):
        playback.write(BLOCK)
        speaker.play(BLOCK_FRAMES * (1 + clock_ppm / 1e6) + jitter_frames)
    assert (speaker.underruns, playback.fault()) == (0, None)
    assert UPSTREAM_MS + max(speaker.waits_ms) <= 100


def test_a_backlog_after_a_stall_is_cut_and_reported(opened):
    playback, speaker = opened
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
