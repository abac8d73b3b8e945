"""The table of methods. Each is a package in this one that exports `METHOD`. Importing the table is cheap."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rtpitch.methods.base import Method


class Abilities(NamedTuple):
    """What a method can be asked for. The least latency is the look-ahead of its windows."""

    fmin: float
    fmax: float
    least_latency_ms: int
    default_latency_ms: int
    most_latency_ms: int
    foci: tuple[str, ...] = ("any",)


ABILITIES = {
    "fusion": Abilities(40, 2100, 30, 60, 200, foci=("any", "voice")),
    "wu": Abilities(60, 1000, 30, 120, 500),
    "jin": Abilities(60, 500, 20, 100, 500),  # higher up, a strong harmonic passes for a second voice
    "mbsc": Abilities(50, 500, 60, 100, 300),
    "ddf": Abilities(60, 500, 30, 60, 200),
    "htc": Abilities(50, 1000, 80, 200, 500),
}
NAMES = tuple(ABILITIES)
DEFAULT = "fusion"


def load(name: str) -> "Method":
    """Import a method. Its kernels are compiled when a tracker first needs them."""
    return import_module(f"{__name__}.{name}").METHOD
