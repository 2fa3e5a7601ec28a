"""Plays on an ALSA device with a short, steady delay, though its clock is not the card's."""

import math
import time
from array import array
from typing import Any

from edge.errors import EdgeError
from edge.libasound import load_alsaaudio
from edge.separation import VOICE_PCM

PERIOD_FRAMES = 128
ROOM_FRAMES = 1024  # for the block being written
# What is queued, as a share of listen.buffer_ms, when the next block comes.
STRETCH_BELOW, SHRINK_ABOVE, CUT_ABOVE = 0.6, 1.4, 1.7
FAULT_HOLD_S = 5.0


def usual_buffer_ms(capture_rate_hz: int) -> float:
    """In the 44.1 kHz family the core's step is not the card's period, so audio comes in bursts."""
    return 70.0 if capture_rate_hz % 11025 == 0 else 20.0


def slip(audio: bytes, frames: int) -> bytes:
    """Adds (1) or takes out (-1) one sample, where the sound is stillest and it makes no click."""
    x = array("h", audio)
    at = min(range(1, len(x) - 1), key=lambda n: abs(x[n] - x[n - 1]) + abs(x[n + 1] - x[n]))
    x[at : at + 1] *= 1 + frames
    return x.tobytes()


class Playback:
    def __init__(self, device: str, buffer_ms: float) -> None:
        self._device = device
        self._cushion_frames = round(buffer_ms / 1000 * VOICE_PCM.rate_hz)
        self._alsa = load_alsaaudio()
        self._handle: Any = None
        self._buffer_frames = 0
        self._started = False
        self._gaps_s = (-math.inf, -math.inf)  # the last two; one alone is no fault

    def open(self) -> None:
        wanted_frames = CUT_ABOVE * self._cushion_frames + ROOM_FRAMES
        try:
            self._handle = self._alsa.PCM(
                type=self._alsa.PCM_PLAYBACK,
                mode=self._alsa.PCM_NONBLOCK,
                device=self._device,
                rate=VOICE_PCM.rate_hz,
                channels=VOICE_PCM.channels,
                format=self._alsa.PCM_FORMAT_S16_LE,
                periodsize=PERIOD_FRAMES,
                periods=math.ceil(wanted_frames / PERIOD_FRAMES),
            )
        except self._alsa.ALSAAudioError as error:
            raise self._explained(error) from None
        info = self._handle.info()
        if (info["rate"], info["channels"], info["format_name"]) != (
            VOICE_PCM.rate_hz,
            1,
            "S16_LE",
        ):
            raise EdgeError(
                f"{self._device}: cannot play 16 kHz mono; in listen.device, write plughw: for hw:"
            )
        self._buffer_frames, self._started = info["buffer_size"], False

    def write(self, audio: bytes) -> None:
        try:
            free_frames = self._handle.avail()
            if self._started and free_frames >= 0:
                audio = self._fitted(audio, self._buffer_frames - free_frames)
                if not audio or self._handle.write(audio) == len(audio) // VOICE_PCM.frame_bytes:
                    return
            if self._started:  # it ran dry, or is stuck
                self._note_gap()
                self._handle.drop()
            self._handle.write(bytes(self._cushion_frames * VOICE_PCM.frame_bytes) + audio)
            self._started = True
        except self._alsa.ALSAAudioError as error:
            raise self._explained(error) from None

    def fault(self) -> str | None:
        if time.monotonic() - self._gaps_s[0] > FAULT_HOLD_S:
            return None
        return f"{self._device}: playback has gaps; raise listen.buffer_ms, or stop other work"

    def close(self) -> None:
        if self._handle is not None:
            handle, self._handle = self._handle, None
            handle.close()

    def _fitted(self, audio: bytes, queued_frames: int) -> bytes:
        share = queued_frames / self._cushion_frames
        if share > CUT_ABOVE:
            self._note_gap()
            return audio[(queued_frames - self._cushion_frames) * VOICE_PCM.frame_bytes :]
        if share > SHRINK_ABOVE:
            return slip(audio, -1)
        # A device with no clock, such as a file, never has anything queued.
        return slip(audio, 1) if 0 < share < STRETCH_BELOW else audio

    def _note_gap(self) -> None:
        self._gaps_s = (self._gaps_s[1], time.monotonic())

    def _explained(self, error: Exception) -> EdgeError:
        reason = str(error).partition(" [")[0]
        return EdgeError(f"{self._device}: {reason}; `aplay -L` lists the names for listen.device")
