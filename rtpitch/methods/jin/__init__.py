"""The `jin` method."""

from rtpitch.methods.jin.method import METHOD

__all__ = ["METHOD"]
