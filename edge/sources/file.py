"""Audio from a file or a pipe.

The samples of a plain WAV go to the core untouched, which also serves pipes and unfinished headers.
Everything else is decoded by libsndfile, whose import brings in NumPy.
"""

import io
import os
import sys
from pathlib import Path
from typing import Any

from edge.errors import InputError
from edge.pcm import PcmFormat, SampleFormat
from edge.sources.wav import read_header

_DECODED: dict[str, SampleFormat] = {"int16": "S16_LE", "float32": "FLOAT_LE"}


class FileSource:
    """`-` is standard input. The header is read at once; `frames` is None for a pipe."""

    def __init__(self, path: str | Path) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self.frames: int | None = None
        self._decoder: Any = None
        self._bytes_left: int | None = None
        self._part_frame = b""
        try:
            raw = io.FileIO(0, closefd=False) if str(path) == "-" else io.FileIO(path)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}; name an audio file") from None
        self._file = io.BufferedReader(raw)
        try:
            self.pcm = self._read_format()
            self._check_format()
        except BaseException:
            self.close()
            raise

    def open(self) -> None:
        """It is open already."""

    def read(self, frames: int) -> bytes:
        """From a pipe, gives what has arrived. A last frame that was cut off is dropped."""
        if self._decoder is not None:
            return self._decode(frames)
        audio, frame_bytes = self._part_frame, self.pcm.frame_bytes
        while len(audio) < frame_bytes:
            wanted = min(frames * frame_bytes - len(audio), self._bytes_left or sys.maxsize)
            take = self._file.read1 if self.frames is None else self._file.read
            if self._bytes_left == 0 or not (more := take(wanted)):
                return b""
            if self._bytes_left:
                self._bytes_left -= len(more)
            audio += more
        whole = len(audio) - len(audio) % frame_bytes
        self._part_frame = audio[whole:]
        return audio[:whole]

    def close(self) -> None:
        if self._decoder is not None:
            self._decoder.close()
        self._file.close()

    def _read_format(self) -> PcmFormat:
        if self._file.isatty():
            raise InputError(f"{self.name} is a terminal; pipe a WAV stream into it")
        if header := read_header(self._file.read):
            pcm, self._bytes_left = header
            if self._file.seekable():
                present = os.fstat(self._file.fileno()).st_size - self._file.tell()
                self.frames = min(present, self._bytes_left or present) // pcm.frame_bytes
            return pcm
        if not self._file.seekable():
            raise InputError(
                f"{self.name}: not a WAV stream of 16-, 24- or 32-bit samples; "
                "convert it on the way, as with `sox FILE -b 16 -t wav -`"
            )
        return self._open_decoder()

    def _open_decoder(self) -> PcmFormat:
        import soundfile

        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        try:
            self._decoder = soundfile.SoundFile(os.dup(self._file.fileno()))
        except soundfile.LibsndfileError as error:
            reason = error.error_string.rstrip(".")
            raise InputError(f"{self.name}: not audio ({reason}); give a WAV or FLAC") from None
        self._dtype = "int16" if self._decoder.subtype == "PCM_16" else "float32"
        self.frames = self._decoder.frames
        return PcmFormat(self._decoder.samplerate, self._decoder.channels, _DECODED[self._dtype])

    def _check_format(self) -> None:
        if not 2 <= self.pcm.channels <= 64:
            raise InputError(
                f"{self.name}: has {self.pcm.channels} channel(s), and direction takes 2 to 64; "
                "save the array's raw channels, as `edge-doa record` does"
            )
        if not 8000 <= self.pcm.rate_hz <= 96000:
            raise InputError(
                f"{self.name}: is at {self.pcm.rate_hz} Hz, outside 8000 to 96000; "
                "resample it, as with `sox FILE -r 16000 OUT.wav`"
            )

    def _decode(self, frames: int) -> bytes:
        try:
            return bytes(self._decoder.buffer_read(frames, self._dtype))
        except RuntimeError as error:
            raise InputError(
                f"{self.name}: damaged or cut off ({error}); `sox FILE OUT.wav` saves what is left"
            ) from None
