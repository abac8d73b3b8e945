"""The `wu` method."""

from rtpitch.methods.wu.method import METHOD

__all__ = ["METHOD"]
