"""When a ring is redrawn, and the output that drives real LEDs."""

from dataclasses import replace

from edge.angles import signed_deg
from edge.config.presets import Ring
from edge.outputs.base import Context, Output, Snapshot
from edge.outputs.leds.ring import Colour, Colours, Driver, Light, paint

MIN_MOVE_DEG = 2.0
MOVE_PERIOD_S = 0.09


class RingOutput(Output):
    """Redraws at once when a talker starts or stops, and at a limited rate while one moves."""

    name = "leds"

    def __init__(self, context: Context) -> None:
        self._shared = context.shared
        self._colours = Colours()
        self._lights: list[Light] = []
        self._drawn_s = 0.0

    def draw(self, lights: list[Light], snapshot: Snapshot | None) -> None:
        raise NotImplementedError

    def open(self) -> None:
        self._lights = []
        self.draw([], None)

    def wants(self, snapshot: Snapshot) -> bool:
        lights = self._lights
        if not self._shared.leds_on:
            return bool(lights)
        active = [source for source in snapshot.estimate.sources if source.active]
        if len(active) != len(lights):
            return True
        return snapshot.monotonic_s - self._drawn_s >= MOVE_PERIOD_S and any(
            source.id != light.id
            or abs(signed_deg(source.azimuth_deg - light.azimuth_deg)) >= MIN_MOVE_DEG
            for source, light in zip(active, lights, strict=True)
        )

    def update(self, snapshot: Snapshot) -> None:
        self._lights = self._colours.lights(snapshot.estimate) if self._shared.leds_on else []
        self._drawn_s = snapshot.monotonic_s
        self.draw(self._lights, snapshot)

    def idle(self) -> None:
        self._lights = []
        self.draw([], None)


class LedsOutput(RingOutput):
    def __init__(self, context: Context, ring: Ring, driver: Driver) -> None:
        super().__init__(context)
        array = context.config.array
        sign = -1 if array.mirrored else 1
        # The LEDs are mounted with the microphones, so they turn and flip as bearings do.
        self._ring = replace(
            ring,
            first_deg=array.rotation_deg + sign * ring.first_deg,
            step_deg=sign * ring.step_deg,
        )
        self._driver, self._brightness = driver, context.config.leds.brightness
        self._frame: list[Colour] = []

    def open(self) -> None:
        self._driver.open()
        self._frame = []
        super().open()

    def draw(self, lights: list[Light], snapshot: Snapshot | None) -> None:
        frame = paint(self._ring, lights, self._brightness)
        if frame != self._frame:
            self._driver.show(frame)
            self._frame = frame

    def close(self) -> None:
        self._driver.close()
