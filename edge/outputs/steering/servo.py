"""Hobby servos, whatever makes their pulses."""

from contextlib import suppress

from edge.config.steering import SteeringConfig
from edge.outputs.steering.driver import Command, Driver


class Servos(Driver):
    """A servo goes only as far as its last pulse says, so it stops whenever commands do."""

    def __init__(self, config: SteeringConfig) -> None:
        super().__init__(config)
        self.channels = [n for n in (config.pan_channel, config.tilt_channel) if n is not None]
        self._pulses_us: dict[int, int] = {}

    def start(self, channel: int) -> None:
        """Called once a channel has its first pulse width."""

    def set_pulse(self, channel: int, pulse_us: int) -> None:
        raise NotImplementedError

    def stop(self, channel: int) -> None:
        """Ends the pulses, which leaves the servo limp."""
        raise NotImplementedError

    def send(self, command: Command, now_s: float) -> None:
        short_us, long_us = self.config.pulse_us
        for channel, angle_deg in zip(self.channels, self.inverted(command.pose), strict=False):
            share = 0.5 + angle_deg / self.config.travel_deg
            pulse_us = round(short_us + share * (long_us - short_us))
            before_us = self._pulses_us.get(channel)
            if pulse_us != before_us:
                self.set_pulse(channel, pulse_us)
                self._pulses_us[channel] = pulse_us
            if before_us is None:
                self.start(channel)

    def close(self) -> None:
        for channel in self._pulses_us:
            with suppress(OSError):  # the other servo must still be let go
                self.stop(channel)
        self._pulses_us.clear()
