"""VISCA messages over UDP: bare, or behind Sony's header with its sequence numbers."""

import socket
import struct
from collections.abc import Iterator
from contextlib import suppress

_HEADER = struct.Struct(">HHI")  # type, length of the payload, sequence number
_COMMAND, _INQUIRY, _REPLY, _CONTROL = 0x0100, 0x0110, 0x0111, 0x0200
_RESET, _BAD_SEQUENCE = b"\x01", b"\x0f\x01"
_MOST_DATAGRAMS = 64  # read in one step


class Link:
    def __init__(self, host: str, port: int, has_header: bool) -> None:
        self._camera = (socket.gethostbyname(host), port)
        self._has_header = has_header
        self._sequence = 0
        self._out_of_step = True
        own_address = _own_address(self._camera)
        # Not connected, since a camera may answer from another port than it listens on.
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        # Sony's may answer to the port they listen on, whichever port asked.
        if has_header and own_address != self._camera[0]:
            with suppress(OSError):
                self._socket.bind((own_address, port))

    def resynchronise(self) -> None:
        """The next message is preceded by a reset of the camera's sequence number."""
        self._out_of_step = True

    def send(self, message: bytes) -> int | None:
        """Returns the sequence number that replies will carry, in a dialect that has them."""
        if not self._has_header:
            self._socket.sendto(message, self._camera)
            return None
        if self._out_of_step:
            self._socket.sendto(_HEADER.pack(_CONTROL, 1, 0) + _RESET, self._camera)
            self._sequence, self._out_of_step = 0, False
        self._sequence = (self._sequence + 1) % 2**32
        kind = _INQUIRY if message[1] == 0x09 else _COMMAND
        self._socket.sendto(
            _HEADER.pack(kind, len(message), self._sequence) + message, self._camera
        )
        return self._sequence

    def replies(self) -> Iterator[tuple[int | None, bytes]]:
        """Each waiting reply with its sequence number, less its address byte and terminator."""
        for _ in range(_MOST_DATAGRAMS):
            try:
                data, (address, _port) = self._socket.recvfrom(256)
            except BlockingIOError:
                return
            if address != self._camera[0]:
                continue
            sequence = None
            if self._has_header:
                if len(data) < _HEADER.size:
                    continue
                kind, _length, sequence = _HEADER.unpack_from(data)
                data = data[_HEADER.size :]
                if kind != _REPLY:
                    self._out_of_step |= data == _BAD_SEQUENCE
                    continue
            for message in data.split(b"\xff")[:-1]:
                # Any sender's address will do: some PTZOptics firmware answers A0 for 90.
                if len(message) >= 2 and message[0] & 0x8F == 0x80:
                    yield sequence, message[1:]

    def close(self) -> None:
        self._socket.close()


def _own_address(camera: tuple[str, int]) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(camera)  # sends nothing: it only picks the route
        return str(probe.getsockname()[0])
