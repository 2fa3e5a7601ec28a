"""What a section's dataclass tells the loader beyond its types.

A section may also raise ConfigError in `__post_init__`, for rules that span keys.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Between:
    """Inclusive limits of a number, or of the length of a list or text: `Annotated[int, ...]`."""

    low: float
    high: float


class Secret:
    """Marks a value that is never printed or logged: `Annotated[str, Secret]`."""
