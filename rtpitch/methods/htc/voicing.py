"""The voicing decision, which the paper lacks: no pitch, each contour and each pair become scored states."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, aligned, helper
from rtpitch.compiler.lanes import LANES, load, total
from rtpitch.decode.viterbi import Lattice, Transitions, add_state, design_jumps, link_frame, open_frame
from rtpitch.methods.htc import cues as cue
from rtpitch.methods.htc.constants import Constants, Roles
from rtpitch.methods.htc.contours import Contour
from rtpitch.methods.htc.cues import Cues
from rtpitch.methods.htc.seeds import CONTOURS

_PAIRS = tuple(combinations(range(CONTOURS), 2))
STATES = 1 + CONTOURS + len(_PAIRS)

_ALONE, _STRONGER, _WEAKER = range(3)
# 2 more than frame error alone would choose: it is better to find a buried voice than to time its pauses.
_BURIED = Roles(4.8, 2.0, 0.0)
_FREE_MOVE = 0.04  # octaves
_NEAR_MULTIPLE = 0.03  # of a ratio of pitches


class Voicing(NamedTuple):
    constants: Constants
    weights: Floats  # (role, cue)
    rules: Transitions


def design_voicing(constants: Constants) -> Voicing:
    by_cue = {
        cue.CONSTANT: constants.constant,
        cue.SALIENCE: constants.salience,
        cue.WIDTH: constants.width,
        cue.AREA: constants.area,
        cue.LEVEL: constants.level,
        cue.GLIDE: constants.glide,
        cue.EXTREME: constants.extreme,
        cue.RECENT: constants.recent,
        cue.BURIED: _BURIED,
    }
    weights = np.zeros((len(Roles._fields), LANES))
    weights[:, list(by_cue)] = np.transpose(list(by_cue.values()))
    jumps = design_jumps(constants.switch_cost, constants.switch_cost)
    rules = Transitions(jumps, constants.move_slope, _FREE_MOVE, constants.move_cap)
    return Voicing(constants, aligned(weights), rules)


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
        + voicing.constants.beside * (beside[a, b] + beside[b, a])
        + voicing.constants.apart * min(abs(octaves), 1)
        + voicing.constants.multiple * math.exp(-(((ratio / round(ratio) - 1) / _NEAR_MULTIPLE) ** 2))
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
