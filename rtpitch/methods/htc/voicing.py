"""The voicing decision, which the paper lacks: no pitch, each contour and each pair become scored states."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper
from rtpitch.compiler.lanes import LANES, load, total
from rtpitch.decode.viterbi import Lattice, Transitions, add_state, design_jumps, link_frame, open_frame
from rtpitch.methods.htc import cues as cue
from rtpitch.methods.htc.contours import Contour
from rtpitch.methods.htc.cues import Cues
from rtpitch.methods.htc.seeds import CONTOURS

_PAIRS = tuple(combinations(range(CONTOURS), 2))
STATES = 1 + CONTOURS + len(_PAIRS)

# Log odds against no pitch, fitted to the tuning mixtures by logistic regression.
_ALONE, _STRONGER, _WEAKER = range(3)
_WEIGHTS = {
    cue.CONSTANT: (-0.45, 4.1, 0.0),
    cue.SALIENCE: (2.45, 1.9, 0.72),
    cue.WIDTH: (-2.7, -4.46, -4.43),
    cue.AREA: (0.0, 0.0, 0.67),
    cue.LEVEL: (-2.63, -2.76, -1.85),
    cue.GLIDE: (1.38, 0.8, 0.74),
    cue.EXTREME: (0.83, 0.0, 0.62),
    cue.RECENT: (1.39, 2.31, 0.0),
    # 2 more than was fitted: it is better to find a buried voice than to time its pauses.
    cue.BURIED: (4.8, 2.0, 0.0),
}
_BESIDE = 1.24  # for the salience of each without the other
_APART = 1.67  # for an octave or more
_MULTIPLE = -0.99

_COUNT_CHANGE = 1.5  # a cost


class Voicing(NamedTuple):
    weights: Floats  # (role, cue)
    rules: Transitions


def design_voicing() -> Voicing:
    weights = np.zeros((3, LANES))
    weights[:, list(_WEIGHTS)] = np.transpose(list(_WEIGHTS.values()))
    jumps = design_jumps(_COUNT_CHANGE, _COUNT_CHANGE)
    return Voicing(aligned(weights), Transitions(jumps, slope=20.0, free=0.04, cap=4.0))


@helper
def _weigh(voicing: Voicing, role: int, values: Floats) -> float:
    return total(load(voicing.weights, (role, 0)) * load(values, 0))


@helper
def _score_pair(voicing: Voicing, values: Floats, beside: Floats, a: int, b: int, octaves: float) -> float:
    if beside[a, b] < beside[b, a]:
        a, b = b, a
    ratio = 2 ** abs(octaves)
    return (
        _weigh(voicing, _STRONGER, values[a])
        + _weigh(voicing, _WEAKER, values[b])
        + _BESIDE * (beside[a, b] + beside[b, a])
        + _APART * min(abs(octaves), 1)
        + _MULTIPLE * math.exp(-(((ratio / round(ratio) - 1) / 0.03) ** 2))
    )


@helper
def write_frame(
    voicing: Voicing,
    contours: tuple[Contour, ...],
    cues: Cues,
    row: int,
    lattice: Lattice,
    frame: int,
    scores: Floats,
) -> None:
    """Score and link the frame that is in `row` of the block.

    A contour's confidence is the probability of the states that hold it. `scores` is scratch.
    """
    values, odds = cues.values[row], 1.0
    for a in range(CONTOURS):
        scores[a, a] = _weigh(voicing, _ALONE, values[a])
        odds += math.exp(np.float64(scores[a, a]))
    for a, b in _PAIRS:
        octaves = contours[a].curve[row] - contours[b].curve[row]
        scores[a, b] = scores[b, a] = _score_pair(voicing, values, cues.beside[row], a, b, octaves)
        odds += math.exp(np.float64(scores[a, b]))
    open_frame(lattice, frame, 0.0)
    for a in range(CONTOURS):
        for b in range(a, CONTOURS):
            hz, other_hz = 2.0 ** contours[a].curve[row], 2.0 ** contours[b].curve[row] if b > a else 0.0
            add_state(
                lattice, frame, scores[a, b], hz, _odds(scores[a]) / odds, other_hz, _odds(scores[b]) / odds
            )
    link_frame(lattice, voicing.rules, frame)


@helper
def _odds(scores: Floats) -> float:
    odds = 0.0
    for score in scores:
        odds += math.exp(np.float64(score))
    return odds
