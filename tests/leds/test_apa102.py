"""The kernel is the far end here: spidev's ioctls and the GPIO chips are stand-ins."""

import errno
import os
import struct
import subprocess
from types import SimpleNamespace
from unittest.mock import create_autospec

import gpiod
import pytest
from gpiod.line import Direction, Value

from edge.errors import EdgeError
from edge.outputs.leds import apa102
from edge.outputs.leds.apa102 import Apa102, encode


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = SimpleNamespace(spi=tmp_path / "spidev0.1", ioctls=[], chips={})
    board.spi.touch()
    real_chip = gpiod.Chip

    def add_chip(name, label):
        (tmp_path / name).touch()
        chip = board.chips[str(tmp_path / name)] = create_autospec(real_chip, instance=True)
        chip.__enter__.return_value, chip.__exit__.return_value = chip, None
        chip.get_info.return_value = gpiod.ChipInfo(name, label, 54)
        return chip

    board.add_chip = add_chip
    monkeypatch.setattr(apa102, "DEV", tmp_path)
    monkeypatch.setattr(apa102, "is_spi", lambda fd: True)
    monkeypatch.setattr(apa102.fcntl, "ioctl", lambda fd, *call: board.ioctls.append(call))
    monkeypatch.setattr(gpiod, "Chip", board.chips.get)
    return board


def test_a_frame_is_as_the_datasheet_has_it():
    assert encode([(1, 2, 3), (4, 5, 6)]).hex(" ", 4) == "00000000 ff030201 ff060504 00000000"
    tail_bytes = len(encode([(0, 0, 0)] * 240)) - 4 - 4 * 240
    assert 8 * tail_bytes >= 240 / 2


def test_the_ioctl_numbers_are_the_kernels():
    source = f"""#include <sys/ioctl.h>
        #include <linux/spi/spidev.h>
        _Static_assert(SPI_IOC_WR_MODE == {apa102.SPI_IOC_WR_MODE}, "");
        _Static_assert(SPI_IOC_WR_MAX_SPEED_HZ == {apa102.SPI_IOC_WR_MAX_SPEED_HZ}, "");"""
    subprocess.run(["cc", "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)


@pytest.mark.parametrize("label", ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"])
def test_the_bus_is_set_up_and_the_power_pin_is_found_by_label(board, label):
    other, header = board.add_chip("gpiochip0", "gpio-brcmstb"), board.add_chip("gpiochip4", label)
    ring = Apa102(str(board.spi), 12, power_gpio=5)
    ring.open()
    assert board.ioctls == [
        (apa102.SPI_IOC_WR_MODE, b"\0"),
        (apa102.SPI_IOC_WR_MAX_SPEED_HZ, struct.pack("I", 8_000_000)),
    ]
    other.request_lines.assert_not_called()
    high = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value.ACTIVE)
    header.request_lines.assert_called_once_with({5: high}, consumer="edge-doa")
    release = header.request_lines.return_value.release
    release.assert_not_called()
    ring.close()
    ring.close()
    release.assert_called_once()
    assert board.spi.read_bytes() == encode([(0, 0, 0)] * 12)


def test_a_power_pin_that_cannot_be_had_is_named(board):
    ring = Apa102(str(board.spi), 12, power_gpio=5)
    with pytest.raises(EdgeError, match="no Raspberry Pi header"):
        ring.open()
    ring.close()
    header = board.add_chip("gpiochip0", "pinctrl-bcm2711")
    header.request_lines.side_effect = OSError(errno.EBUSY, "Device or resource busy")
    with pytest.raises(EdgeError, match=r"GPIO5 .*busy.*other program"):
        ring.open()
    ring.close()


def test_a_missing_device_is_not_created_and_the_fix_is_named(board):
    board.spi.unlink()
    ring = Apa102(str(board.spi), 12, None)
    with pytest.raises(EdgeError, match="enable SPI"):
        ring.open()
    ring.close()
    assert not board.spi.exists()


def test_a_fifo_never_blocks(tmp_path):
    os.mkfifo(path := tmp_path / "fifo")
    ring = Apa102(str(path), 12, power_gpio=5)
    with pytest.raises(EdgeError, match=r"leds\.device"):
        ring.open()
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    ring.open()
    with pytest.raises(EdgeError, match="cannot write"):
        for _ in range(100_000):
            ring.show([(1, 2, 3)] * 12)
    assert os.read(reader, 56) == encode([(1, 2, 3)] * 12)
    ring.close()
    os.close(reader)
