"""The source models that share one contour. Each is a steady timbre under a smooth envelope.

The model's kernels factor into time and frequency, so this half needs only two numbers for each frame and
harmonic: its height going out, and its demand, the mean of observed over modelled under it, coming in.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store, total
from rtpitch.dsp.maths.gaussian import BELL_AREA, bell, ramp

HARMONICS = 12
_SPACING = 8  # frames between sources at the start
_KERNELS = 3
_SPAN = 2 * LANES  # frames that a source may cover
MARGIN = _SPAN // 2  # frames before and after the block, where the sources go on unobserved

_FIRST_WIDTH, _LEAST_WIDTH, _MOST_WIDTH = 3.0, 1.2, 3.6  # frames
_TIMBRE_PRIOR = 30.0  # the weight of the Dirichlet prior: the paper's d_v
_USUAL_TIMBRE = np.zeros(LANES, np.float32)
_USUAL_TIMBRE[:HARMONICS] = 1 / np.sqrt(np.arange(1, HARMONICS + 1))
_USUAL_TIMBRE /= _USUAL_TIMBRE.sum()


class Sources(NamedTuple):
    """Source `k` covers the rows from `k × _SPACING` on. Row `MARGIN` is the block's first frame."""

    weights: Floats  # (source, kernel): the paper's w times u
    timbres: Floats  # (source, harmonic): v
    onsets: Floats  # (source): tau
    widths: Floats  # (source): phi
    kernels: Floats  # (source, kernel, row of its span)
    envelopes: Floats  # (source, row of its span)
    heights: Floats  # (row, harmonic): the area under each harmonic
    demand: Floats  # (row, harmonic)
    scratch: Floats


def make_sources(frames: int) -> Sources:
    count = math.ceil((frames - 1) / _SPACING) + 1
    rows = (count - 1) * _SPACING + _SPAN
    return Sources(
        zeros(count, _KERNELS),
        zeros(count, LANES),
        zeros(count),
        zeros(count),
        zeros(count, _KERNELS, _SPAN),
        zeros(count, _SPAN),
        zeros(rows, LANES),
        aligned(np.ones((rows, LANES))),
        zeros(_SPAN),
    )


@helper
def start_sources(sources: Sources, areas: Floats) -> None:
    """Spread the sources evenly, to give each frame about the area that it has in `areas`."""
    for source in range(len(sources.onsets)):
        sources.onsets[source], sources.widths[source] = MARGIN - _FIRST_WIDTH, _FIRST_WIDTH
        store(sources.timbres, (source, 0), load(_USUAL_TIMBRE, 0))
        for kernel in range(_KERNELS):
            frame = source * _SPACING + (kernel - 1) * int(_FIRST_WIDTH)
            sources.weights[source, kernel] = areas[min(max(frame, 0), len(areas) - 1)] * _SPACING / _KERNELS


@helper
def render_sources(sources: Sources) -> None:
    """Set `sources.heights`."""
    heights = sources.heights
    for row in range(len(heights)):
        store(heights, (row, 0), splat(0))
    for source in range(len(sources.onsets)):
        narrowness = 1 / sources.widths[source]
        for at in range(0, _SPAN, LANES):
            envelope, place = splat(0), ramp(at - sources.onsets[source]) * narrowness
            for kernel in range(_KERNELS):
                curve = bell(place - kernel) * (sources.weights[source, kernel] * narrowness / BELL_AREA)
                store(sources.kernels, (source, kernel, at), curve)
                envelope += curve
            store(sources.envelopes, (source, at), envelope)
        timbre = load(sources.timbres, (source, 0))
        for at in range(_SPAN):
            cell = (source * _SPACING + at, 0)
            store(heights, cell, load(heights, cell) + timbre * sources.envelopes[source, at])


@helper
def update_sources(sources: Sources) -> None:
    """The M-step for every parameter but the contour and its width."""
    for source in range(len(sources.onsets)):
        timbre, by_harmonic = load(sources.timbres, (source, 0)), splat(0)
        for at in range(_SPAN):
            wanted = timbre * load(sources.demand, (source * _SPACING + at, 0))
            by_harmonic += wanted * sources.envelopes[source, at]
            sources.scratch[at] = total(wanted)
        by_harmonic += load(_USUAL_TIMBRE, 0) * _TIMBRE_PRIOR
        store(sources.timbres, (source, 0), by_harmonic / total(by_harmonic))

        # Moments of the source's share of the spectrum, over the time t and the kernel's number y.
        mass = t = tt = y = yt = 0.0
        for kernel in range(_KERNELS):
            zeroth = first = second = splat(0)
            for at in range(0, _SPAN, LANES):
                share = load(sources.kernels, (source, kernel, at)) * load(sources.scratch, at)
                zeroth, first, second = (
                    zeroth + share,
                    first + share * ramp(at),
                    second + share * ramp(at) * ramp(at),
                )
            sources.weights[source, kernel] = total(zeroth) + 1e-4
            mass, t, tt = mass + total(zeroth), t + total(first), tt + total(second)
            y, yt = y + kernel * total(zeroth), yt + kernel * total(first)
        onset = (t - y * sources.widths[source]) / mass
        a, b = yt - onset * y, max(0.0, tt - 2 * onset * t + onset * onset * mass)
        width = min(max((math.sqrt(a * a + 4 * b * mass) - a) / (2 * mass), _LEAST_WIDTH), _MOST_WIDTH)
        sources.widths[source] = width
        sources.onsets[source] = min(max(onset, 2.5 * width), _SPAN - 1 - (_KERNELS + 1.5) * width)
