"""Compile every method and the masks while the image is built, so that containers start at once."""

from rtpitch import methods
from rtpitch.server.process.kernels import MASKS, load

for name in (*methods.NAMES, MASKS):
    load(name)
