"""The `mbsc` method."""

from rtpitch.methods.mbsc.method import METHOD

__all__ = ["METHOD"]
