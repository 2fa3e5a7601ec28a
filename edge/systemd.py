"""The sd_notify protocol: datagrams to the socket that systemd names."""

import os
import socket
from contextlib import suppress


def notify(*assignments: str) -> None:
    """Does nothing outside a unit, and never blocks or fails."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address.startswith(("/", "@")):
        message = "\n".join(line.replace("\n", " ") for line in assignments)
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            target = "\0" + address[1:] if address[0] == "@" else address
            sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, target)
