"""Whether the LEDs and the broker can be reached."""

from collections.abc import Iterator
from contextlib import closing

from edge.config.leds import LedsConfig
from edge.config.mqtt import MqttConfig
from edge.config.presets import Preset
from edge.doctor import machine
from edge.doctor.card import denied
from edge.doctor.findings import Finding, fault, ok
from edge.doctor.remedies import Remedies
from edge.errors import EdgeError
from edge.outputs.leds import find_ring, make_driver
from edge.outputs.leds.ring import DARK
from edge.outputs.mqtt.connection import check_broker

SERVICE_SECRETS = "/etc/edge-doa/env"


def check_leds(
    leds: LedsConfig, preset: Preset | None, remedies: Remedies, *, in_use: bool
) -> Iterator[Finding]:
    """LEDs that a running daemon is using are looked for, but left alone."""
    if not (ring := find_ring(leds, preset)):
        return
    do_without = remedies.edit("or do without: set leds.kind to none")
    if ring.driver == "apa102" and leds.device.startswith("/dev/spidev"):
        node = machine.path(leds.device)
        if not node.exists():
            enable = "sudo raspi-config nonint do_spi 0 && sudo reboot"
            yield fault("leds", f"SPI is off: there is no {leds.device}", enable, do_without)
            return
        pins = sorted(machine.path("/dev").glob("gpiochip*"))[: ring.power_gpio is not None]
        if refusals := [found for each in (node, *pins) if (found := denied(each))]:
            yield from refusals
            return
    if in_use:
        return
    try:
        with closing(make_driver(leds, ring)) as driver:
            driver.open()
            driver.show([DARK] * ring.count)
    except EdgeError as error:
        rule = (machine.installer(), "sudo usermod -aG plugdev $USER   # then log in again")
        if "udev" in str(error):
            yield fault("permissions", str(error), *rule)
        else:
            yield fault("leds", str(error), machine.installer(), do_without)
    else:
        yield ok("leds", f"{ring.count} LEDs, by {ring.driver}")


def check_mqtt(mqtt: MqttConfig, remedies: Remedies) -> Finding:
    if (problem := check_broker(mqtt)) is None:
        return ok("broker", f"{mqtt.host}:{mqtt.port} accepts the connection")
    fixes = [remedies.edit("correct the mqtt section, or set mqtt.enabled to false")]
    if "cannot reach" in problem and mqtt.host in ("localhost", "127.0.0.1", "::1"):
        fixes.insert(0, "sudo apt install mosquitto && sudo systemctl enable --now mosquitto")
    if "login" in problem and machine.path(SERVICE_SECRETS).exists():
        fixes.insert(
            0, f"sudo sh -c 'set -a; . {SERVICE_SECRETS}; edge-doa doctor'   # as the service"
        )
    return fault("broker", problem, *fixes)
