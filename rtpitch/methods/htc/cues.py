"""What the fitted model says of each contour in one frame: the input of the voicing decision."""

import math
from typing import NamedTuple

from rtpitch.compiler.jit import Floats, helper, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.dsp.spectral.wavelet import BINS
from rtpitch.methods.htc import context
from rtpitch.methods.htc.block import Block, frame_power
from rtpitch.methods.htc.contours import Contour
from rtpitch.methods.htc.salience import salience_near
from rtpitch.methods.htc.seeds import CONTOURS, Search, Seeds, salience_without
from rtpitch.methods.htc.sources import HARMONICS, MARGIN

CONSTANT = 0
SALIENCE = 1
WIDTH = 2  # of the harmonics
AREA = 3  # under them
BURIED = 4  # for the first contour only: its talker is deep in steady noise
LEVEL = 5  # below the loudest recent voice
GLIDE = 6  # a contour with nothing to follow stays flat
EXTREME = 7  # octaves from the middle of the range of speech
RECENT = 8  # the best salience of the last moments

_MIDDLE_HZ = 150


class Cues(NamedTuple):
    values: Floats  # (frame, contour, cue)
    beside: Floats  # (frame, contour, other): the salience that is left without the other's harmonics
    context: Floats


def make_cues(frames: int) -> Cues:
    return Cues(
        zeros(frames, CONTOURS, LANES), zeros(frames, CONTOURS, CONTOURS), context.make_context(frames)
    )


@helper
def _soften(salience: float) -> float:
    return math.asinh(salience / 4 + 1)


@helper
def _power(contour: Contour, scales: Floats, frame: int) -> tuple[float, float]:
    """The area under a contour's harmonics, and the power that they take from the unwhitened spectrum."""
    area, power, row = 0.0, 1e-20, MARGIN + frame
    for harmonic in range(HARMONICS):
        height, centre = contour.sources.heights[row, harmonic], contour.bins[frame, harmonic]
        area += height
        if centre < BINS:
            power += (height * contour.sources.demand[row, harmonic] * scales[frame, int(centre)]) ** 2
    return area, power


@helper
def read_cues(
    search: Search, seeds: Seeds, block: Block, contours: tuple[Contour, ...], cues: Cues, frame: int
) -> None:
    """Fill in a frame of the block. The frames before it must have been read."""
    whole, now = frame_power(block, frame), cues.context[frame]
    first_salience = salience_near(seeds.salience[frame], contours[0].curve[frame])
    context.note_frame(cues.context, frame, whole, first_salience)
    for index in range(CONTOURS):
        contour, values = contours[index], cues.values[frame, index]
        octaves = contour.curve[frame]
        salience = salience_near(seeds.salience[frame], octaves)
        area, power = _power(contour, block.scales, frame)
        values[CONSTANT], values[SALIENCE], values[WIDTH] = 1, _soften(salience), contour.width[0]
        values[AREA] = math.log1p(area)
        values[LEVEL], values[EXTREME] = math.log(power), abs(octaves - math.log2(_MIDDLE_HZ))
        values[GLIDE] = context.progress(abs(octaves - contour.curve[frame - 2]), 0.0, 0.15)
        context.note_contour(now, salience, values[LEVEL], math.sqrt(power / whole))

        salience_without(search, seeds, 2.0**octaves, block.spectra[frame], frame)
        for other in range(CONTOURS):
            left = salience_near(seeds.left_salience[frame], contours[other].curve[frame])
            cues.beside[frame, other, index] = _soften(left)

    for index in range(CONTOURS):
        values = cues.values[frame, index]
        values[LEVEL] = context.progress(now[context.LOUDNESS] - values[LEVEL], 0.0, 12.0)
        values[RECENT] = _soften(now[context.SALIENCE])
    cues.values[frame, 0, BURIED] = context.burial(now)
