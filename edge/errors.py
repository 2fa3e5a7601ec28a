"""Errors whose message is written for the user: the cause, then the fix."""


class EdgeError(Exception):
    """A fault at run time."""

    exit_status = 1


class InputError(EdgeError):
    """Bad usage, or an input that cannot be read."""

    exit_status = 2


class ConfigError(InputError):
    """A configuration that cannot be used; the message names the key."""


class CaptureError(EdgeError):
    """The card is absent or has stopped working. Opening it again may help."""
