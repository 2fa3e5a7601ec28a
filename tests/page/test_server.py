import contextlib
import socket
import time
from dataclasses import replace

import pytest

from edge.config.loader import parse_config
from edge.config.schema import Config
from edge.core import Core
from edge.errors import ConfigError, EdgeError
from edge.estimate import Source
from edge.health import Health
from edge.outputs.base import Context, Shared
from edge.outputs.page import PageOutput
from edge.outputs.page.server import MAX_REQUEST_BYTES, SPARE_CONNECTIONS
from edge.sources.synthetic import Talker, render, to_s16
from tests.page.served import PCM, ServedPage, ask, next_event
from tests.support.broker import free_port
from tests.support.product import wait_until


@pytest.fixture(scope="module")
def page():
    with ServedPage(mqtt={"username": "ada", "password": "hunter2"}) as served:
        yield served


def status(port, path="/", **options):
    with ask(port, path, **options) as response:
        return response.status


def test_it_is_off_and_on_loopback_by_default():
    assert (Config().page.enabled, Config().page.host) == (False, "127.0.0.1")


def test_files_come_with_their_types_and_a_policy_that_forbids_other_origins(page):
    for path, kind in {"/?a=1": "html", "/page.js": "javascript", "/page.css": "css"}.items():
        with ask(page.port, path) as response:
            assert response.headers.get_content_type() == f"text/{kind}"
            assert response.headers["Content-Security-Policy"] == "default-src 'self'"
            assert "Access-Control-Allow-Origin" not in response.headers
            assert len(response.read()) > 500


@pytest.mark.parametrize("path", ["/server.py", "/../server.py", "/%2e%2e/server.py", "/audio"])
def test_nothing_else_is_served(page, path):
    assert status(page.port, path) == 404


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_it_is_read_only(page, method):
    assert status(page.port, method=method) == 501


@pytest.mark.parametrize("path", ["/", "/events"])
def test_on_loopback_a_foreign_host_name_is_refused(page, path):
    for host in ("localhost:80", "LOCALHOST", "127.0.0.1:9", "[::1]:8080"):
        assert status(page.port, path, method="HEAD", Host=host) == 200
    for host in ("site.example", "localhost.example:80", "127.0.0.1.example", "[", ""):
        assert status(page.port, path, Host=host) == 403


def test_an_oversized_request_is_refused(page):
    assert status(page.port, Cookie="a" * (MAX_REQUEST_BYTES - 200)) == 200
    assert status(page.port, Cookie="a" * MAX_REQUEST_BYTES) == 431


def test_no_credentials_are_sent(page):
    with ask(page.port, "/events") as stream:
        told = str([next_event(stream, name) for name in ("setup", "health", "tracks")])
    assert "node" in told and "hunter2" not in told and "'ada'" not in told


def test_viewers_are_capped_and_a_place_is_freed_on_leaving():
    with ServedPage(max_clients=2) as page, ask(page.port, "/events") as staying:
        with ask(page.port, "/events"), ask(page.port, "/events") as refused:
            assert refused.status == 503 and b"page.max_clients" in refused.read()
            assert status(page.port) == 200
        wait_until(lambda: status(page.port, "/events", method="HEAD") == 200)
        assert next_event(staying, "tracks")["sources"] == []


def test_idle_connections_are_capped_and_then_dropped():
    with ServedPage(max_clients=1) as page, contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", page.port), 30))
            for _ in range(1 + SPARE_CONNECTIONS)
        ]
        with pytest.raises(ConnectionError):
            status(page.port)
        assert all(connection.recv(1) == b"" for connection in idle)
        assert status(page.port) == 200


def test_a_viewer_who_stops_reading_holds_up_nobody_and_loses_their_place():
    with ServedPage(max_clients=2) as page, socket.socket() as stalled:
        page.sources = (Source(1, 10.0, None, 0.0, 1.0, 1.0, True),) * 200  # fills buffers soon
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", page.port))
        stalled.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b"200" in stalled.recv(16)
        with ask(page.port, "/events") as healthy:
            times_s = []

            def read_on_until_a_place_is_free():
                times_s.append(next_event(healthy, "tracks")["t"])
                return status(page.port, "/events", method="HEAD") == 200

            wait_until(read_on_until_a_place_is_free)
        assert len(set(times_s)) > 10


def test_with_no_viewer_nothing_is_wanted_and_the_next_gets_no_old_bearing():
    with ServedPage() as page:
        page.sources = (Source(1, 10.0, None, 0.0, 1.0, 1.0, True),)
        with ask(page.port, "/events") as first:
            assert next_event(first, "tracks")["sources"]
        later = replace(page.snapshot(), monotonic_s=time.monotonic() + 1000)
        wait_until(lambda: not page.output.wants(later))
        page.sources = ()
        time.sleep(0.2)
        with ask(page.port, "/events") as second:
            assert next_event(second, "tracks")["sources"] == []


def test_closing_ends_the_streams_and_frees_the_port():
    with ServedPage() as page:
        stream = ask(page.port, "/events")
        stream.peek()
    assert b"event: setup" in stream.read()
    with ServedPage(page.port):
        assert status(page.port) == 200


def test_a_port_in_use_is_named(page):
    second = ServedPage(page.port).output
    with pytest.raises(EdgeError, match=rf"{page.port}.*in use.*page\.port"):
        second.open()
    second.close()


def test_it_tells_why_while_the_daemon_waits_for_an_array():
    config = parse_config({"page": {"port": free_port()}})
    output = PageOutput(Context(config, None, PCM, Shared(Health(faults={"capture": "no card"}))))
    with contextlib.closing(output):
        output.open()
        output.idle()
        with ask(config.page.port, "/events") as stream:
            assert next_event(stream, "setup")["mics"] == []
            assert next_event(stream, "health")["faults"] == {"capture": "no card"}


@pytest.mark.parametrize("host", ["http://pi.local", "pi.local:8080", "", "[::1]", "pi..local"])
def test_what_is_not_a_host_is_refused(host):
    with pytest.raises(ConfigError, match=r"page\.host"):
        parse_config({"page": {"host": host}})


ALONG_X = [[x, 0, 0] for x in (-0.06, -0.02, 0.02, 0.06)]
ALONG_Y = [[0.01, y, 0] for y in (0.06, 0.02, -0.02, -0.06)]
ON_A_WALL = [[-0.04, 0, 0], [0, 0, 0.04], [0.04, 0, 0], [0, 0, -0.04]]


@pytest.mark.parametrize(
    ("array", "behind_deg", "back_deg", "reported_deg"),
    [
        ({"mics": ALONG_X}, 310, (180, 360), 50),
        ({"mics": ALONG_Y}, 150, (90, 270), 30),
        ({"mics": ON_A_WALL}, 310, (180, 360), 50),
        ({"mics": ALONG_X, "mirrored": True, "rotation_deg": 30}, 310, (30, 210), 340),
    ],
)
def test_the_shaded_half_is_the_one_that_the_core_never_reports(
    array, behind_deg, back_deg, reported_deg
):
    with ServedPage(array=array) as page, ask(page.port, "/events") as stream:
        shaded = next_event(stream, "setup")["back_deg"]
    assert [round(end) % 360 for end in shaded] == [end % 360 for end in back_deg]
    config = parse_config({"array": array})
    audio = to_s16(render(array["mics"], [Talker(behind_deg, 0, spans_s=[(0.3, 2)])], 2))
    heard = Core(config.array, config.tracker, PCM).process(audio)[-1].primary_source
    assert heard.azimuth_deg == pytest.approx(reported_deg, abs=8)
