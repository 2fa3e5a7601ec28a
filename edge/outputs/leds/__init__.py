"""Shows the talkers on the board's LEDs, or on a ring drawn in the terminal."""

import os
from dataclasses import replace

from edge.config.leds import LedsConfig
from edge.config.presets import Preset, Ring
from edge.outputs.base import Context, Output
from edge.outputs.leds.output import LedsOutput
from edge.outputs.leds.ring import Driver

USUAL_COUNT = 12


def find_ring(leds: LedsConfig, preset: Preset | None) -> Ring | None:
    """The real LEDs in force, in board azimuths, with `offset_deg` and `reversed` applied."""
    ring = preset.ring if preset else None
    if leds.kind in ("none", "terminal"):
        return None
    if leds.kind != "auto" and (ring is None or ring.driver != leds.kind or leds.count):
        count = leds.count or USUAL_COUNT
        ring = Ring(leds.kind, count, 0.0, 360 / count)
    return ring and replace(
        ring,
        first_deg=ring.first_deg + leds.offset_deg,
        step_deg=-ring.step_deg if leds.reversed else ring.step_deg,
        power_gpio=ring.power_gpio if leds.power_gpio is None else leds.power_gpio,
    )


def make_driver(leds: LedsConfig, ring: Ring) -> Driver:
    if ring.driver == "apa102":
        from edge.outputs.leds.apa102 import Apa102

        return Apa102(leds.device, ring.count, ring.power_gpio)
    from edge.outputs.leds.xvf import Xvf3000, Xvf3800

    return Xvf3000() if ring.driver == "xvf3000" else Xvf3800()


def make_leds(context: Context) -> Output | None:
    leds = context.config.leds
    if ring := find_ring(leds, context.preset):
        return LedsOutput(context, ring, make_driver(leds, ring))
    if leds.kind == "terminal" or (leds.kind == "auto" and os.isatty(1)):
        from edge.outputs.leds.terminal import TerminalRing

        return TerminalRing(context)
    return None
