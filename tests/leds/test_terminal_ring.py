import os
import pty
import re
import select
import termios

import pytest

from edge.errors import EdgeError
from edge.outputs.leds.terminal import TerminalRing
from tests.support.outputs import STEP_S, context_for, offer, snapshot_of, talker


@pytest.fixture(autouse=True)
def usual_environment(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")


class Terminal:
    def __init__(self):
        self._screen_fd, self.fd = pty.openpty()
        termios.tcsetwinsize(self.fd, (24, 80))

    def read(self):
        os.write(self.fd, b"$")
        data = b""
        while not data.endswith(b"$"):
            assert select.select([self._screen_fd], [], [], 30)[0]
            data += os.read(self._screen_fd, 65536)
        return data[:-1].decode()

    def close(self):
        os.close(self._screen_fd)
        os.close(self.fd)


@pytest.fixture
def terminal():
    yield (terminal := Terminal())
    terminal.close()


def places(text, glyph):
    """(right, up) of each glyph from the ring's centre."""
    rows = re.sub(r"\x1b\[[\d;]*[A-Za-z]|\r", "", text).split("\n")[1:]
    return [
        (column - 19, 7 - row)
        for row, line in enumerate(rows)
        for column, each in enumerate(line[:39])
        if each == glyph
    ]


@pytest.mark.parametrize(
    ("azimuth_deg", "place"), [(0, (12, 0)), (90, (0, 6)), (180, (-12, 0)), (300, (6, -5))]
)
def test_the_ring_is_seen_from_above_with_zero_to_the_right(terminal, azimuth_deg, place):
    TerminalRing(context_for(), fd=terminal.fd).update(snapshot_of(talker(azimuth_deg)))
    text = terminal.read()
    assert places(text, "●") == [place]
    assert len(places(text, "·")) == 23


def test_true_bearings_are_drawn_beside_the_talkers(terminal):
    ring = TerminalRing(context_for(), lambda t: [180, 45 * t], fd=terminal.fd)
    ring.update(snapshot_of(talker(88), at_s=2))
    text = terminal.read()
    assert places(text, "◆") == [(0, 4), (-9, 0)]
    assert "talker 1 at  88°  true  90°" in text and "true 180°" in text
    assert ring.wants(snapshot_of(talker(88), at_s=2.1))


def test_a_true_bearing_goes_to_the_nearest_talker_or_to_none(capfd):
    ring = TerminalRing(context_for(), lambda t: [253, 10])
    ring.update(snapshot_of(talker(240), talker(252, id=2)))
    assert "talker 1 at 240°, talker 2 at 252°  true 253°, true  10°" in capfd.readouterr().out


def test_it_redraws_in_place_and_leaves_the_screen_clean(terminal):
    ring = TerminalRing(context_for(), fd=terminal.fd)
    ring.open()
    text = terminal.read()
    rows = text.count("\n")
    assert text.endswith(f"\x1b[{rows}A\r")
    ring.idle()
    assert terminal.read() == ""
    ring.close()
    assert terminal.read() == "\r\x1b[J"


def test_no_colour_and_no_unicode_are_respected(terminal, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setattr("locale.getencoding", lambda: "ANSI_X3.4-1968")
    TerminalRing(context_for(), fd=terminal.fd).update(snapshot_of(talker(90)))
    text = terminal.read()
    assert text.isascii() and "[38;" not in text
    assert places(text, "@") == [(0, 6)]


def test_a_small_terminal_gets_lines(terminal):
    termios.tcsetwinsize(terminal.fd, (10, 40))
    TerminalRing(context_for(), fd=terminal.fd).update(snapshot_of(talker(90), at_s=1))
    assert terminal.read() == "    1.0 s  talker 1 at  90°\r\n"


def test_a_file_gets_two_plain_lines_a_second_and_none_in_silence(capfd):
    ring = TerminalRing(context_for())
    ring.open()
    for t in (step * STEP_S for step in range(1000)):
        offer(ring, snapshot_of(*[talker(20 * t)] * (t < 10), at_s=t))
    ring.close()
    text = capfd.readouterr().out
    lines = text.splitlines()
    assert "\x1b" not in text and "\r" not in text
    assert len(lines) == 22 and lines[-1].endswith("nobody is talking")


def test_a_closed_pipe_is_a_fault_with_a_fix():
    reader, writer = os.pipe()
    os.close(reader)
    ring = TerminalRing(context_for(), fd=writer)
    with pytest.raises(EdgeError, match=r"leds\.kind"):
        ring.open()
    ring.close()
    os.close(writer)
