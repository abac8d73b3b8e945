"""The `ddf` method."""

from rtpitch.methods.ddf.method import METHOD

__all__ = ["METHOD"]
