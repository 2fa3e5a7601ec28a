"""Turns a camera, a pair of servos or a robot toward the talker: one policy, several drivers."""

from edge.outputs.steering.output import SteeringOutput

__all__ = ["SteeringOutput"]
