"""A real PageOutput on loopback, which the test feeds in place of the daemon."""

import http.client
import json
import threading
import time

from edge.config.loader import parse_config
from edge.config.resolve import resolve
from edge.estimate import Estimate
from edge.health import Health
from edge.outputs.base import Context, Shared, Snapshot
from edge.outputs.page import PageOutput
from edge.pcm import PcmFormat
from tests.support.broker import free_port
from tests.support.product import SQUARE

PCM = PcmFormat(16000, 4, "S16_LE")


class ServedPage:
    """Offers estimates of `sources` for as long as the `with` lasts."""

    def __init__(self, port=None, max_clients=4, **sections):
        self.port = port or free_port()
        page = {"enabled": True, "port": self.port, "max_clients": max_clients}
        config, preset = resolve(
            parse_config({"array": {"mics": SQUARE}, **sections, "page": page}), PCM
        )
        self.shared = Shared(Health(capturing=True))
        self.output = PageOutput(Context(config, preset, PCM, self.shared))
        self.url = f"http://127.0.0.1:{self.port}/"
        self.sources, self.primary, self.has_audio = (), None, True
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._feed)

    def snapshot(self, t_s=0.0):
        return Snapshot(Estimate(t_s, self.primary, self.sources), time.time(), time.monotonic())

    def _feed(self):
        t_s = 0.0
        while not self._stopping.wait(0.064):
            t_s += 0.064
            if not self.has_audio:
                self.output.idle()
            elif self.output.wants(snapshot := self.snapshot(t_s)):
                self.output.update(snapshot)

    def __enter__(self):
        self.output.open()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self.output.close()


def ask(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request(method, path, headers=headers)
    return connection.getresponse()


def next_event(response, wanted):
    """Reads on to the next event of that name, and gives its payload."""
    for line in response:
        if line == f"event: {wanted}\n".encode():
            return json.loads(response.readline().removeprefix(b"data: "))
    raise AssertionError(f"the stream ended with no {wanted} event")
