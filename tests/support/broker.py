"""A real mosquitto on loopback, and a client that records what it carries.

with Broker(tmp_path) as broker:
    listener = broker.subscribe()
    ...start the daemon with {"mqtt": broker.config}...
    estimate = listener.wait_for("tracks", lambda tracks: tracks["primary"]).value
"""

import contextlib
import getpass
import json
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from edge.demo.broker import free_port

HOST = "127.0.0.1"
PATIENCE_S = 30


@dataclass(frozen=True)
class Message:
    topic: str
    text: str
    retained: bool
    arrived_unix_s: float

    @property
    def value(self):
        """The payload as JSON, or else as text."""
        try:
            return json.loads(self.text)
        except ValueError:
            return self.text


class Subscriber:
    """Records messages, and rejoins a restarted broker. Topics are named by their last levels."""

    def __init__(self, port, topic="#", login=None):
        self.messages = []
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(
            Message(
                message.topic, message.payload.decode(errors="replace"), message.retain, time.time()
            )
        )
        client.reconnect_delay_set(0.1, 0.1)
        client.connect(HOST, port)
        client.loop_start()
        assert subscribed.wait(PATIENCE_S), "the broker did not take the subscription"

    def on(self, topic):
        return [each for each in self.messages[:] if f"/{each.topic}".endswith(f"/{topic}")]

    def values(self, topic):
        return [message.value for message in self.on(topic)]

    def wait_for(self, topic, accept=lambda value: True, timeout_s=PATIENCE_S):
        """The first message since `clear` whose value `accept` likes."""
        deadline_s = time.monotonic() + timeout_s
        seen = 0
        while time.monotonic() < deadline_s:
            for message in self.on(topic)[seen:]:
                seen += 1
                if accept(message.value):
                    return message
            time.sleep(0.02)
        raise AssertionError(f"nothing fitting on {topic}; the last were {self.values(topic)[-3:]}")

    def clear(self):
        self.messages.clear()

    def publish(self, topic, payload, retain=False):
        """Takes the whole topic, and returns once the broker has the message."""
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


class Broker:
    """`with` starts it. `login` is (username, password); `settings` are mosquitto.conf lines."""

    def __init__(self, folder, *, login=None, settings=()):
        self.port = free_port()
        self.login = login
        self.settings = settings
        self._folder = Path(tempfile.mkdtemp(prefix="broker-", dir=folder))
        self._process = None
        self._subscribers = []

    @property
    def config(self):
        """The daemon's `mqtt` section, without credentials."""
        return {"enabled": True, "host": HOST, "port": self.port}

    def start(self):
        lines = [f"user {getpass.getuser()}", f"allow_anonymous {str(not self.login).lower()}"]
        if self.login:
            passwords = self._folder / "passwords"
            subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, *self.login], check=True)
            lines.append(f"password_file {passwords}")
        lines += ["set_tcp_nodelay true", f"listener {self.port} {HOST}", *self.settings]
        conf, log = self._folder / "mosquitto.conf", self._folder / "log"
        conf.write_text("\n".join(lines) + "\n")
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "these tests need mosquitto: sudo apt install mosquitto"
        with log.open("w") as stream:
            self._process = subprocess.Popen([program, "-c", conf], stdout=stream, stderr=stream)
        deadline_s = time.monotonic() + PATIENCE_S
        while " running" not in log.read_text():
            assert self._process.poll() is None and time.monotonic() < deadline_s, log.read_text()
            time.sleep(0.02)
        return self

    def stop(self):
        """Like a power cut: no goodbyes, and retained messages are lost."""
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    @contextlib.contextmanager
    def frozen(self):
        """Meanwhile connections stay up and new ones are accepted, but nothing is answered."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def subscribe(self, topic="#"):
        self._subscribers.append(Subscriber(self.port, topic, self.login))
        return self._subscribers[-1]

    def close(self):
        self.stop()
        while self._subscribers:
            self._subscribers.pop().close()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()
