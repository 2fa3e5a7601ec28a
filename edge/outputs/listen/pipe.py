"""Raw audio into a named pipe or standard output, whose reader may come, go and dawdle."""

import errno
import os
import select
import time
from pathlib import Path

from edge.errors import ConfigError, EdgeError

STDOUT = 1
FAULT_HOLD_S = 5.0


class Pipe:
    def __init__(self, path: str) -> None:
        if path == "-" and os.isatty(STDOUT):
            raise ConfigError("listen.path: standard output is a terminal; pipe it into a program")
        self._path = None if path == "-" else Path(path)
        self._fd = None if self._path else STDOUT
        self._full_until_s = 0.0

    def open(self) -> None:
        if self._path is None or self._path.is_fifo():
            return
        try:
            os.mkfifo(self._path, 0o660)
        except OSError as error:
            reason = "is not a named pipe" if error.errno == errno.EEXIST else error.strerror
            raise EdgeError(f"{self._path}: {reason}; choose another listen.path") from None

    def write(self, audio: bytes) -> None:
        """With no reader the audio is dropped, so whoever comes later hears nothing old."""
        fd = self._connect() if self._fd is None else self._fd
        if fd is None:
            return
        try:
            # A pipe that is ready takes this much whole and at once, so no sample is ever split.
            for at in range(0, len(audio), select.PIPE_BUF):
                if select.select([], [fd], [], 0)[1]:
                    os.write(fd, audio[at : at + select.PIPE_BUF])
                else:
                    self._full_until_s = time.monotonic() + FAULT_HOLD_S
        except BrokenPipeError:
            if self._path is None:
                raise EdgeError("the reader of standard output has gone; restart both") from None
            self.close()

    def fault(self) -> str | None:
        is_full = time.monotonic() < self._full_until_s
        return "the pipe is full, so audio is lost; read it faster" if is_full else None

    def close(self) -> None:
        if self._path and self._fd is not None:
            os.close(self._fd)
            self._fd = None

    def _connect(self) -> int | None:
        assert self._path
        self.open()  # it may have been removed, or replaced by a file
        try:
            self._fd = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
        return self._fd
