"""The table of methods. Each is a module of this package that exports `METHOD`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtpitch.methods.base import Method

NAMES = ("fusion", "wu", "jin", "mbsc", "ddf", "htc")
DEFAULT = "fusion"


def load(name: str) -> "Method":
    """Import a method. Its kernels are compiled when a tracker first needs them."""
    return import_module(f"{__name__}.{name}").METHOD
