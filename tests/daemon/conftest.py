"""The real daemon between real libasound and a real mosquitto."""

from contextlib import ExitStack

import numpy as np
import pytest

from edge.config.presets import presets
from edge.pcm import PcmFormat
from tests.support.broker import Broker
from tests.support.card import FakeCard
from tests.support.product import Daemon, write_config
from tests.support.scenes import is_near, talker_at


class Rig:
    """A talker at 130°, heard by a board that the daemon has to recognise."""

    def __init__(self, stack, folder):
        self._stack, self.folder = stack, folder
        self.broker = stack.enter_context(Broker(folder))
        self.heard = self.broker.subscribe()

    def start(self, board="respeaker-4mic", *, card=None, env=None, prelude=None, **sections):
        self.preset = preset = presets()[board]
        pcm = PcmFormat(preset.rate, preset.channels, preset.format)
        self.card = FakeCard(
            self.folder, pcm, b"", **({"card_id": preset.card_ids[0]} | (card or {}))
        )
        self.play(self.channels(130))
        self._stack.enter_context(self.card)
        usual = {"node": "n", "mqtt": self.broker.config, "leds": {"kind": "none"}}
        write_config(self.folder, **(usual | sections))
        daemon = Daemon(self.folder, "run", env=self.card.env | (env or {}), prelude=prelude)
        self.daemon = self._stack.enter_context(daemon)
        return self

    def channels(self, azimuth_deg):
        mics = talker_at(azimuth_deg, self.preset.name)
        frames = np.zeros((len(mics), self.preset.channels))
        frames[:, self.preset.mic_channels] = mics
        return frames

    def play(self, frames):
        bits = 16 if self.preset.format == "S16_LE" else 32
        self.card.audio = (frames * 2 ** (bits - 1)).astype(f"int{bits}").tobytes()

    def bearings(self, azimuth_deg=130, count=5, tolerance_deg=3):
        """Waits for new messages that point at the talker."""
        old = len(self.heard.on("tracks"))

        def enough():
            new = self.heard.on("tracks")[old:]
            near = [one for one in new if is_near(one.value, azimuth_deg, tolerance_deg)]
            return len(near) >= count and near

        return self.daemon.wait_until(enough, f"bearings near {azimuth_deg}°")

    def health(self, accept=lambda health: True):
        """Waits until the newest health message is one that `accept` likes."""

        def newest():
            return next(filter(accept, self.heard.values("health")[-1:]), None)

        return self.daemon.wait_until(newest, "the health expected")

    def fault(self, part):
        return self.health(lambda health: part in health["faults"])["faults"][part]


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield Rig(stack, tmp_path)
