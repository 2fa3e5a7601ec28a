"""Real pyusb, over a backend that stands in for libusb and the array."""

import errno
from collections import defaultdict
from types import SimpleNamespace

import pytest
import usb.backend.libusb1
import usb.core

from edge.errors import EdgeError
from edge.outputs.leds.xvf import Xvf3000, Xvf3800

COLOURS = [(1, 2, 3)] + [(0, 0, 0)] * 10 + [(0xAA, 0xBB, 0xCC)]


class Descriptor(defaultdict):
    __getattr__ = defaultdict.__getitem__


class Bus(usb.backend.IBackend):
    """Claiming an interface or detaching a driver would raise NotImplementedError."""

    def __init__(self):
        self.products, self.transfers, self.error, self.handles = [], [], None, 0

    def enumerate_devices(self):
        return self.products

    def get_device_descriptor(self, product):
        return Descriptor(int, idVendor=0x2886, idProduct=product)

    def open_device(self, product):
        self.handles += 1
        return SimpleNamespace(product=product)

    def close_device(self, handle):
        self.handles -= 1

    def ctrl_transfer(self, handle, request_type, request, value, index, data, timeout_ms):
        if self.error:
            raise usb.core.USBError("refused", errno=self.error)
        assert (request_type, request) == (0x40, 0) and 0 < timeout_ms <= 1000
        self.transfers.append((handle.product, index, value, bytes(data).hex()))
        return len(data)


@pytest.fixture
def bus(monkeypatch):
    bus = Bus()
    bus.products = [0x0019, 0x0018, 0x001A]
    monkeypatch.setattr(usb.backend.libusb1, "get_backend", lambda: bus)
    return bus


def light_and_close(ring):
    ring.open()
    ring.show(COLOURS)
    ring.close()


def test_xvf3000_gets_red_green_blue_zero(bus):
    light_and_close(Xvf3000())
    assert bus.transfers == [
        (0x18, 0x1C, 0x20, "1f"),
        (0x18, 0x1C, 0x22, "00"),
        (0x18, 0x1C, 6, "01020300" + "00" * 40 + "aabbcc00"),
        (0x18, 0x1C, 6, "00" * 48),
    ]


def test_xvf3800_gets_little_endian_words_in_ring_mode(bus):
    light_and_close(Xvf3800())
    assert bus.transfers == [
        (0x1A, 20, 12, "05"),
        (0x1A, 20, 19, "03020100" + "00" * 40 + "ccbbaa00"),
        (0x1A, 20, 12, "00"),
    ]


@pytest.mark.parametrize(
    ("error", "fix"), [(errno.EACCES, "udev"), (errno.EPIPE, "2.0.7"), (errno.ENODEV, "cable")]
)
def test_a_fault_names_its_fix_and_the_ring_can_be_opened_again(bus, error, fix):
    ring, bus.error = Xvf3800(), error
    with pytest.raises(EdgeError, match=fix):
        ring.open()
    ring.close()
    bus.error = None
    light_and_close(ring)
    assert (len(bus.transfers), bus.handles) == (3, 0)


def test_an_absent_array_is_named(bus):
    ring, bus.products = Xvf3000(), [0x001A]
    with pytest.raises(EdgeError, match="2886:0018"):
        ring.open()
    ring.close()
