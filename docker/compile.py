"""Compile every method and the masks while the image is built, so that containers start at once."""

from rtpitch import methods
from rtpitch.protocol.options import MASKS
from rtpitch.server.process.warming import load

for name in (*methods.NAMES, MASKS):
    load(name)
