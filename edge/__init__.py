"""edge-doa: where people are talking.

The names in `__all__` are the public Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge.errors import ConfigError, EdgeError, InputError
from edge.estimate import Estimate, Source

if TYPE_CHECKING:
    from edge.tracker import Tracker

__version__ = "0.1.0"
__all__ = ["ConfigError", "EdgeError", "Estimate", "InputError", "Source", "Tracker"]


def __getattr__(name: str) -> Any:
    """Tracker needs NumPy, which the daemon does without."""
    if name == "Tracker":
        return import_module("edge.tracker").Tracker
    raise AttributeError(f"module 'edge' has no attribute {name!r}")
