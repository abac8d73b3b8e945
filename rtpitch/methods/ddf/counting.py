"""Counting by cancellation: how likely one voice is at a lag, or two at a pair of lags, against none.

Each voice of a pair is judged on what remains once the other is cancelled. A lone voice leaves no periodic
remainder, and a multiple of a period has a dip as deep at a shorter lag, so neither makes a second voice.
"""

import math

from rtpitch.compiler.jit import helper
from rtpitch.dsp.differences import Differences
from rtpitch.methods.ddf.constants import Constants

_MOST_PERIODICITY = 4.0
_SHORTER = 0.8  # lags below this share of a lag belong to other dips


@helper
def voice_score(constants: Constants, differences: Differences, lag: int, other: int) -> float:
    """The evidence for a period of `lag`, after cancelling the period `other`, or none if that is 0."""
    weights = constants.paired if other else constants.alone
    own = -math.log2(differences.dips[lag, other])  # the paper's periodicity measure
    rival = -math.log2(differences.lowest[int(_SHORTER * lag) - 1, other])
    return (
        weights.voice
        + weights.periodicity * min(own, _MOST_PERIODICITY)
        + weights.lead * min(max(own - rival, -1.0), 0.5)
        + weights.rival * max(min(rival, _MOST_PERIODICITY) - 1, 0.0)
    )
