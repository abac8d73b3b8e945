"""Compile every method while the image is built, so that containers start at once."""

from rtpitch import methods
from rtpitch.casa.tracker import warm_up_masks
from rtpitch.tracker import warm_up

for name in methods.NAMES:
    warm_up(name)
warm_up_masks()
