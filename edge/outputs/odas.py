"""ODAS's tracked and potential sources, for odas_web and other programs written against it.

As in ODAS, this end is the TCP client. Unlike there, a peer may be absent, slow or restarted.
"""

import math
import socket
import time
from collections.abc import Iterable

from edge.core import Vote
from edge.estimate import Estimate, Source
from edge.outputs.base import Context, Output, Snapshot

SLOTS = 4
LINGER_S = 2.0  # about as long as ODAS keeps a silent track; odas_web draws all that it is sent
RETRY_S = 1.0
STALL_S = 5.0
SEND_BUFFER_BYTES = 16384  # small, so that little can grow old in it


def _frame(stamp: int, items: Iterable[str]) -> bytes:
    """ODAS's layout to the byte: odas_web cuts the stream at each unindented brace."""
    lines = ",\n".join(f"        {{ {item} }}" for item in items)
    return f'{{\n    "timeStamp": {stamp},\n    "src": [\n{lines}\n    ]\n}}\n'.encode()


def _xyz(x: float, y: float, z: float) -> str:
    return f'"x": {x:.3f}, "y": {y:.3f}, "z": {z:.3f}'


def _tracked_item(source: Source | None) -> str:
    if source is None:
        return f'"id": 0, "tag": "", {_xyz(0, 0, 0)}, "activity": 0.000'
    azimuth, elevation = math.radians(source.azimuth_deg), math.radians(source.elevation_deg or 0)
    level = math.cos(elevation)
    direction = _xyz(level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation))
    activity = source.confidence if source.active else 0.0
    return f'"id": {source.id}, "tag": "dynamic", {direction}, "activity": {activity:.3f}'


def _potential_items(votes: tuple[Vote, ...]) -> list[str]:
    # ODAS's potential sources are always unit vectors, and odas_web divides by their length.
    padded = [*votes, *[Vote(0, 0, 1, 0)] * SLOTS][:SLOTS]
    return [f'{_xyz(vote.x, vote.y, vote.z)}, "E": {vote.strength:.3f}' for vote in padded]


class _Slots:
    """Keeps each talker at one index of `src`, since clients plot and record by index."""

    def __init__(self) -> None:
        self._ids: list[int | None] = [None] * SLOTS
        self._heard_s = [0.0] * SLOTS

    def fill(self, estimate: Estimate) -> list[Source | None]:
        sources: dict[int | None, Source] = {source.id: source for source in estimate.sources}
        for slot, source_id in enumerate(self._ids):
            source = sources.get(source_id)
            if not source or (not source.active and estimate.t - self._heard_s[slot] > LINGER_S):
                self._ids[slot] = None
        for source in estimate.sources:
            if source.active:
                slot = self._ids.index(source.id if source.id in self._ids else None)
                self._ids[slot], self._heard_s[slot] = source.id, estimate.t
        return [sources.get(source_id) for source_id in self._ids]


class _Peer:
    """One connection that never waits. A frame is finished once begun, or else left out whole."""

    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._socket: socket.socket | None = None
        self._unsent = b""
        self._attempts = 0
        self._progress_s = self._retry_at_s = 0.0
        self.fault: str | None = None

    def send(self, frame: bytes) -> None:
        if not self._port or time.monotonic() < self._retry_at_s:
            return
        try:
            connection = self._socket = self._socket or self._connect()
            if self._unsent:
                self._unsent = self._unsent[connection.send(self._unsent) :]
            if not self._unsent:
                self._unsent = frame[connection.send(frame) :]
                self._progress_s, self.fault = time.monotonic(), None
        except BlockingIOError:  # still connecting, or the peer is behind
            if time.monotonic() - self._progress_s > STALL_S:
                self._drop()
        except OSError:
            self._drop()

    def _connect(self) -> socket.socket:
        # A name may have several addresses, of which the peer listens on one: take them in turn.
        choices = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM)
        family, *_, address = choices[self._attempts % len(choices)]
        connection = socket.socket(family)
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.connect_ex(address)  # a failure shows in the next send
        self._progress_s = time.monotonic()
        return connection

    def _drop(self) -> None:
        self.close()
        self._attempts += 1
        self._retry_at_s = time.monotonic() + RETRY_S
        self.fault = f"nothing is reading at {self._host}:{self._port}"

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._unsent = None, b""


class OdasOutput(Output):
    name = "odas"

    def __init__(self, context: Context) -> None:
        config = context.config.odas
        self.needs_votes = bool(config.potential_port)
        self._tracked = _Peer(config.host, config.tracked_port)
        self._potential = _Peer(config.host, config.potential_port)
        self._slots = _Slots()
        self._stamp = 0  # odas_web takes any step but 1 for a lost frame

    def update(self, snapshot: Snapshot) -> None:
        self._stamp += 1
        tracked = map(_tracked_item, self._slots.fill(snapshot.estimate))
        self._tracked.send(_frame(self._stamp, tracked))
        self._potential.send(_frame(self._stamp, _potential_items(snapshot.votes)))
        fault = self._tracked.fault or self._potential.fault
        self.fault = fault and f"{fault}; start the client there, or correct the odas section"

    def close(self) -> None:
        self._tracked.close()
        self._potential.close()
