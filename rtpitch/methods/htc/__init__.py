"""The `htc` method."""

from rtpitch.methods.htc.method import METHOD

__all__ = ["METHOD"]
