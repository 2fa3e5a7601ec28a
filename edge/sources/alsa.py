"""Capture from an ALSA device, with the ways in which cards fail turned into CaptureError."""

import ctypes
import errno
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any

from edge.errors import CaptureError, ConfigError, EdgeError
from edge.pcm import PcmFormat

PERIOD_S = 0.032  # the core's step
PERIODS = 16  # half a second of slack before an overrun
STALL_S = 1.0
MAX_REPEATS = 8

_FIXES = {
    "busy": "stop the program that holds it (`fuser -v /dev/snd/*` names it)",
    "Permission": "add this user to the audio group",
}


@cache
def _alsaaudio() -> Any:
    try:
        import alsaaudio
    except ImportError:
        raise EdgeError("capture needs pyalsaaudio: pip install 'edge-doa[board]'") from None
    # libasound would print several lines of its own at every attempt to open an absent card.
    # Any harmless C function will do as its handler; a Python one would swallow Ctrl-C.
    linked = ctypes.CDLL(alsaaudio.__file__)
    linked.snd_lib_error_set_handler(linked.getpid)
    return alsaaudio


class AlsaSource:
    """Stalls are caught on the main thread only, since it takes a signal to end a stuck call."""

    def __init__(self, device: str, pcm: PcmFormat) -> None:
        self.device, self.pcm = device, pcm
        self.overruns = 0
        self._alsa = _alsaaudio()
        self._handle: Any = None
        self._unread = b""
        self._recent: deque[int] = deque(maxlen=PERIODS + 2)
        self._old_alarm_handler: Any = None
        self._period_ended_s = 0.0

    def open(self) -> None:
        if threading.current_thread() is threading.main_thread():
            self._old_alarm_handler = signal.signal(signal.SIGALRM, lambda *_: None)
        try:
            self._handle = self._in_time(self._open_handle)
            self._verify()
        except BaseException:
            self.close()
            raise

    def read(self, frames: int) -> bytes:
        size = frames * self.pcm.frame_bytes
        parts = [self._unread] if self._unread else []
        held = len(self._unread)
        while held < size:
            parts.append(self._fresh_period())
            held += len(parts[-1])
        audio = b"".join(parts)
        self._unread = audio[size:]
        return audio[:size]

    def close(self) -> None:
        if self._handle is not None:
            self._handle.close()
        if self._old_alarm_handler is not None:
            signal.signal(signal.SIGALRM, self._old_alarm_handler)
        self._handle, self._old_alarm_handler, self._unread = None, None, b""

    def _open_handle(self) -> Any:
        return self._alsa.PCM(
            type=self._alsa.PCM_CAPTURE,
            device=self.device,
            rate=self.pcm.rate_hz,
            channels=self.pcm.channels,
            format=getattr(self._alsa, f"PCM_FORMAT_{self.pcm.sample_format}"),
            periodsize=round(PERIOD_S * self.pcm.rate_hz),
            periods=PERIODS,
        )

    def _verify(self) -> None:
        """pyalsaaudio settles for whatever the card offers, and does not say."""
        if not hasattr(self._handle, "avail"):
            raise EdgeError("this pyalsaaudio hides overruns: pip install 'pyalsaaudio>=0.11'")
        info = self._handle.info()
        for key, asked, given in (
            ("channels", self.pcm.channels, info["channels"]),
            ("rate", self.pcm.rate_hz, info["rate"]),
            ("format", self.pcm.sample_format, info["format_name"]),
        ):
            if given != asked:
                raise ConfigError(
                    f"capture.{key}: asked {self.device} for {asked}, but it gives {given}; set "
                    "that, or run `edge-doa doctor` to check the board and its firmware"
                )

    def _in_time(self, call: Callable[[], Any]) -> Any:
        timed = self._old_alarm_handler is not None
        started_s = time.monotonic()
        result, reason = None, ""
        try:
            if timed:
                signal.setitimer(signal.ITIMER_REAL, STALL_S, STALL_S)
            result = call()
        except self._alsa.ALSAAudioError as error:
            reason = str(error).partition(" [")[0]
        finally:
            if timed:
                signal.setitimer(signal.ITIMER_REAL, 0)
        # A slow open that worked is fine, but an interrupted read may hand back a stale buffer.
        if time.monotonic() - started_s >= STALL_S and (reason or _has_audio(result)):
            reason = f"stalled, with no audio for {STALL_S:g} s"
        if reason:
            usual = "check that it is plugged in, and run `edge-doa doctor`"
            fix = next((fix for word, fix in _FIXES.items() if word in reason), usual)
            raise CaptureError(f"{self.device}: {reason}; {fix}")
        return result

    def _fresh_period(self) -> bytes:
        """Passes over overruns and repeats, and gives up on a card that yields nothing else."""
        for attempt in range(MAX_REPEATS):
            frames, period = self._in_time(self._handle.read)
            if frames > 0 and not self._is_repeat(period):
                self.overruns += attempt > 0
                return bytes(period)
        symptom = "overruns at every read" if frames == -errno.EPIPE else "repeats its buffer"
        raise CaptureError(f"{self.device}: {symptom}; replug it, or update its firmware")

    def _is_repeat(self, period: bytes) -> bool:
        """Real microphones never give the same period twice, unless they are muted."""
        fingerprint = hash(period)
        if fingerprint not in self._recent:
            self._recent.append(fingerprint)
            return False
        frame_bytes = self.pcm.frame_bytes
        if period[frame_bytes:] != period[:-frame_bytes]:
            return True
        # Devices with no clock, such as `null`, give silence as fast as it is asked for.
        due_s = self._period_ended_s + 0.9 * len(period) / frame_bytes / self.pcm.rate_hz
        time.sleep(max(0.0, due_s - time.monotonic()))
        self._period_ended_s = time.monotonic()
        return False


def _has_audio(result: object) -> bool:
    return isinstance(result, tuple) and result[0] > 0
