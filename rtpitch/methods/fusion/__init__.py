"""The `fusion` method."""

from rtpitch.methods.fusion.method import METHOD

__all__ = ["METHOD"]
