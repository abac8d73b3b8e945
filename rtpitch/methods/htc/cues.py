"""What the fitted model says of each contour in one frame: the input of the voicing decision."""

import math
from typing import NamedTuple

from rtpitch.dsp.jit import Floats, helper, zeros
from rtpitch.dsp.lanes import LANES, load, splat, total
from rtpitch.dsp.wavelet import BINS
from rtpitch.methods.htc.block import Block
from rtpitch.methods.htc.contours import Contour
from rtpitch.methods.htc.salience import salience_near, sum_harmonics
from rtpitch.methods.htc.seeds import CONTOURS, Search, Seeds, remove_harmonics
from rtpitch.methods.htc.sources import HARMONICS, MARGIN

CONSTANT = 0
SALIENCE = 1
WIDTH = 2  # of the harmonics
AREA = 3  # under them
SHARE = 4  # of the frame's magnitude
LEVEL = 5  # below the loudest recent voice
GLIDE = 6  # a contour with nothing to follow stays flat
EXTREME = 7  # octaves from the middle of the range of speech
RECENT = 8  # the best salience of the last moments
BURIED = 9  # 1 while there is a talker who never rises far out of the noise

# What is carried from frame to frame: three peaks that fade, and a leaky sum of clear salience.
_SALIENCE, _LOUDNESS, _SHARE, _EVIDENCE = range(4)
_FADES = (0.05, 0.01, 0.001)
_EVIDENCE_KEPT = 0.996
_LIKELY_VOICE = -2.0  # salience
_MIDDLE_HZ = 150


class Burial(NamedTuple):
    least_evidence: float = 6.0
    full_evidence: float = 18.0
    clear_share: float = 1.7
    buried_share: float = 1.0


class Cues(NamedTuple):
    values: Floats  # (frame, contour, cue)
    beside: Floats  # (frame, contour, other): the salience that is left without the other's harmonics
    carried: Floats  # (frame, lane)


def make_cues(frames: int) -> Cues:
    carried = zeros(frames, LANES)
    carried[:, _SALIENCE], carried[:, _LOUDNESS] = -10, -50
    return Cues(zeros(frames, CONTOURS, LANES), zeros(frames, CONTOURS, CONTOURS), carried)


@helper
def _soften(salience: float) -> float:
    return math.asinh(salience / 4 + 1)


@helper
def _progress(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0), 1)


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
    search: Search,
    burial: Burial,
    seeds: Seeds,
    block: Block,
    contours: tuple[Contour, ...],
    cues: Cues,
    first: int,
) -> None:
    """Fill in the block's frames from `first` on. The frame before it must have been read."""
    for frame in range(first, len(block.spectra)):
        powers = splat(1e-18)
        for at in range(0, BINS, LANES):
            magnitude = load(block.spectra, (frame, at)) * load(block.scales, (frame, at))
            powers += magnitude * magnitude
        carried, clearest = cues.carried[frame], 0.0
        for peak, fade in enumerate(_FADES):
            carried[peak] = cues.carried[frame - 1, peak] - fade

        for index in range(CONTOURS):
            contour, values = contours[index], cues.values[frame, index]
            octaves = contour.curve[frame]
            salience = salience_near(seeds.salience[frame], octaves)
            area, power = _power(contour, block.scales, frame)
            values[CONSTANT], values[SALIENCE], values[WIDTH] = 1, _soften(salience), contour.width[0]
            values[AREA], values[SHARE] = math.log1p(area), math.sqrt(power / total(powers))
            values[LEVEL], values[EXTREME] = math.log(power), abs(octaves - math.log2(_MIDDLE_HZ))
            values[GLIDE] = _progress(abs(octaves - contour.curve[frame - 2]), 0.0, 0.15)
            carried[_SALIENCE], clearest = max(carried[_SALIENCE], salience), max(clearest, salience)
            if salience > _LIKELY_VOICE:
                carried[_LOUDNESS] = max(carried[_LOUDNESS], values[LEVEL])
                carried[_SHARE] = max(carried[_SHARE], values[SHARE])

            spectrum, left = seeds.left_spectra[frame], seeds.left_salience[frame]
            remove_harmonics(search, 2**octaves, block.spectra[frame], spectrum)
            sum_harmonics(search.comb, spectrum, seeds.axis, left)
            for other in range(CONTOURS):
                cues.beside[frame, other, index] = _soften(salience_near(left, contours[other].curve[frame]))

        carried[_EVIDENCE] = cues.carried[frame - 1, _EVIDENCE] * _EVIDENCE_KEPT + min(clearest, 4) + 1e-6
        talking = _progress(carried[_EVIDENCE], burial.least_evidence, burial.full_evidence)
        for index in range(CONTOURS):
            values = cues.values[frame, index]
            values[LEVEL] = _progress(carried[_LOUDNESS] - values[LEVEL], 0.0, 12.0)
            values[RECENT] = _soften(carried[_SALIENCE])
            values[BURIED] = talking * _progress(carried[_SHARE], burial.clear_share, burial.buried_share)
