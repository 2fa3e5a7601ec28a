import json
import math
import socket
import time

import pytest
import soundfile

from edge.config.loader import parse_config
from edge.core import Vote
from edge.errors import ConfigError
from edge.estimate import Estimate, Source
from edge.health import Health
from edge.outputs import odas
from edge.outputs.base import Context, Shared, Snapshot
from edge.pcm import PcmFormat
from edge.sources.synthetic import Talker, render
from tests.support.broker import free_port
from tests.support.product import SQUARE, Daemon, wait_until, write_config


class Listener:
    """Stands where odas_web does, and cuts the stream into objects by the same rule."""

    def __init__(self, port=0):
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self._server.setblocking(False)
        self._connection = None
        self.port, self.text = self._server.getsockname()[1], ""

    def objects(self):
        try:
            self._connection = self._connection or self._server.accept()[0]
            while data := self._connection.recv(65536, socket.MSG_DONTWAIT):
                self.text += data.decode()
        except BlockingIOError:
            pass
        return [json.loads(f"{{{body}}}") for body in self.text[1:].split("}\n{")[:-1]]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.close()
        if self._connection:
            self._connection.close()


@pytest.fixture
def connect(monkeypatch):
    monkeypatch.setattr(odas, "RETRY_S", 0.02)
    outputs = []

    def make(tracked_port=0, potential_port=0):
        ports = {"tracked_port": tracked_port, "potential_port": potential_port}
        config = parse_config({"odas": {"enabled": True, **ports}})
        context = Context(config, None, PcmFormat(16000, 4, "S16_LE"), Shared(Health()))
        outputs.append(odas.OdasOutput(context))
        return outputs[-1]

    yield make
    for output in outputs:
        output.close()


def talker(number, azimuth_deg=0.0, elevation_deg=None, active=True):
    return Source(number, azimuth_deg, elevation_deg, 0.0, 2.0, 0.9, active)


def offer(output, *sources, t_s=0.0, votes=()):
    output.update(Snapshot(Estimate(t_s, None, sources), time.time(), time.monotonic(), votes))


def test_both_layouts_are_those_of_odas_to_the_byte(connect):
    with Listener() as tracked, Listener() as potential:
        output = connect(tracked.port, potential.port)
        for _ in range(2):
            offer(output, talker(5, 120), talker(6, 0, 30), votes=(Vote(0.6, -0.8, 0, 0.25),))
        wait_until(lambda: tracked.objects() and potential.objects())
    empty = '        { "id": 0, "tag": "", "x": 0.000, "y": 0.000, "z": 0.000, "activity": 0.000 }'
    assert tracked.text.startswith(
        '{\n    "timeStamp": 1,\n    "src": [\n'
        '        { "id": 5, "tag": "dynamic", "x": -0.500, "y": 0.866, "z": 0.000, '
        '"activity": 0.900 },\n'
        '        { "id": 6, "tag": "dynamic", "x": 0.866, "y": 0.000, "z": 0.500, '
        '"activity": 0.900 },\n'
        f'{empty},\n{empty}\n    ]\n}}\n{{\n    "timeStamp": 2,\n'
    )
    empty = '        { "x": 0.000, "y": 0.000, "z": 1.000, "E": 0.000 }'
    assert potential.text.startswith(
        '{\n    "timeStamp": 1,\n    "src": [\n'
        '        { "x": 0.600, "y": -0.800, "z": 0.000, "E": 0.250 },\n'
        f"{empty},\n{empty},\n{empty}\n    ]\n}}\n{{"
    )


def test_a_talker_keeps_their_slot_and_leaves_it_after_a_long_pause(connect):
    with Listener() as tracked:
        output = connect(tracked.port)
        offer(output, talker(1), talker(2))
        offer(output, talker(2), talker(1, active=False), t_s=1.9)
        offer(output, talker(2), talker(1, active=False), t_s=2.1)
        offer(output, talker(3), talker(2), talker(1), t_s=3)
        offer(output, *map(talker, (4, 5, 6, 7)), t_s=4)
        offer(output)
        wait_until(lambda: len(tracked.objects()) == 5)
        slots = [frame["src"] for frame in tracked.objects()]
    ids = [[slot["id"] for slot in frame] for frame in slots]
    assert ids == [[1, 2, 0, 0], [1, 2, 0, 0], [0, 2, 0, 0], [3, 2, 1, 0], [4, 5, 6, 7]]
    assert [slot["activity"] for slot in slots[1]] == [0, 0.9, 0, 0]


def test_an_absent_peer_is_named_spares_the_other_and_is_found_each_time_it_returns(connect):
    port = free_port()
    with Listener() as potential:
        output = connect(port, potential.port)
        for _ in range(2):
            wait_until(lambda: offer(output) or f"127.0.0.1:{port}" in (output.fault or ""))
            missed = len(potential.objects())
            with Listener(port) as tracked:
                frames = wait_until(lambda: offer(output) or tracked.objects())
                assert frames[0]["timeStamp"] > missed and output.fault is None
        stamps = [frame["timeStamp"] for frame in potential.objects()]
    assert len(stamps) >= 4 and stamps == list(range(1, len(stamps) + 1))


def test_a_slow_peer_misses_whole_objects(connect, monkeypatch):
    monkeypatch.setattr(odas, "STALL_S", math.inf)
    with Listener() as tracked:
        output = connect(tracked.port)
        for _ in range(3000):
            offer(output, talker(1))
        wait_until(lambda: offer(output) or tracked.objects()[-1]["timeStamp"] > 3000)
        assert len(tracked.objects()) < 500


def test_a_peer_that_never_reads_is_given_up(connect, monkeypatch):
    monkeypatch.setattr(odas, "STALL_S", 0.2)
    with Listener() as tracked:
        output = connect(tracked.port)
        wait_until(lambda: any(offer(output) or output.fault for _ in range(100)))
        assert "nothing is reading" in output.fault


def test_one_port_for_both_streams_is_refused():
    with pytest.raises(ConfigError, match="both 9001"):
        parse_config({"odas": {"enabled": True, "tracked_port": 9001}})


def test_the_daemon_sends_tracks_and_votes_that_point_at_the_talker(tmp_path):
    audio = render(SQUARE, [Talker(100, spans_s=[(0.3, 4)])], 4)
    soundfile.write(tmp_path / "room.wav", [*audio] * 10, 16000)

    def bearings_deg(listener, key):
        items = [item for frame in listener.objects() for item in frame["src"] if item[key] > 0]
        return sorted(math.degrees(math.atan2(item["y"], item["x"])) for item in items)

    with Listener() as tracked, Listener() as potential:
        ports = {"tracked_port": tracked.port, "potential_port": potential.port}
        array = {"mics": SQUARE, "rotation_deg": 30}
        config = write_config(tmp_path, array=array, odas={"enabled": True, **ports})
        with Daemon(tmp_path, "run", "--config", config, "--input", "room.wav") as daemon:
            streams = ((tracked, "activity"), (potential, "E"))
            daemon.wait_until(lambda: min(len(bearings_deg(*each)) for each in streams) > 20)
            for found_deg in (bearings_deg(*each) for each in streams):
                assert found_deg[len(found_deg) // 2] == pytest.approx(130, abs=4)
            assert daemon.stop() == 0
