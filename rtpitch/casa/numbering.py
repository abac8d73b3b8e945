"""From the grouping's two talkers to the voices 1 and 2 that are reported, and to each output's share.

Any two clusters can split one talker. So they are not reported until overlaps, or turns in two distant
registers, show that there are two. Before that, a lone pitch is always the first voice.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.casa.grouping import FIRST_ODDS, LASTING, SETTLED_MASS, Groups
from rtpitch.casa.network import BOTH, sigmoid, tanh
from rtpitch.casa.strands import NO_SLOT, Strands
from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, zeros

_HALF_LOUD = 0.04  # a pitch with this share of the recent peak power counts half
_LEAD_MARGIN = 2.0  # with one talker, the first voice changes only for a pitch with this much more power
# Overlap is counted in loud frames whose two pitches are two sources. A singer's echo in a live room passes
# for a little of it, so a hint is followed only while it lasts, and it takes proof to settle the matter.
_HINT_PROBABILITY, _HINT_OVERLAP, _HINT_FRAMES = 0.8, 0.3, 15.0
_PROOF_PROBABILITY, _PROOF_OVERLAP, _PROOF_FRAMES = 0.9, 5.0, 800.0
_DUET_OCTAVES = 0.75  # talkers this far apart are also two,
_DUET_TURN = 50.0  # if each has had a turn of this many frames: one talker's creak comes in short spells


class Numbering(NamedTuple):
    is_duet: Ints  # (1): whether two talkers are shown, which freezes the next five
    hint: Doubles  # (1): recent overlap
    proof: Doubles  # (1): surer overlap, over a longer time
    turn: Doubles  # (talker): how much more of it than of the other has been heard at a stretch
    longest_turn: Doubles
    agreement: Doubles  # (1): above 0 if the first voice has mostly been the first talker
    voices: Ints  # (strand): 0 or 1, and never the same
    routes: Floats  # (strand, voice): how much of a strand's sound each output gets
    surprise: Doubles  # (1): how much of the first strand this frame's evidence moved to the first voice


def make_numbering() -> Numbering:
    return Numbering(
        is_duet=np.zeros(1, np.int64),
        hint=np.zeros(1),
        proof=np.zeros(1),
        turn=np.zeros(2),
        longest_turn=np.zeros(2),
        agreement=np.zeros(1),
        voices=np.arange(2, dtype=np.int64),
        routes=zeros(2, 2),
        surprise=np.zeros(1),
    )


@helper
def _excess(probability: float, least: float) -> float:
    return max(probability - least, 0.0) / (1 - least)


@helper
def _mean_octave(groups: Groups, talker: int) -> float:
    """NaN for a talker not yet heard."""
    return groups.known.octaves[LASTING, talker] / groups.known.mass[LASTING, talker]


@helper
def _register(octave: float, groups: Groups, talker: int) -> int:
    """The talker, unless the pitch is nearer to the other's mean."""
    is_astray = abs(octave - _mean_octave(groups, 1 - talker)) < abs(octave - _mean_octave(groups, talker))
    return talker ^ int(is_astray)


@helper
def _part_registers(octave: float, strand: int, groups: Groups) -> None:
    """Settle a lone pitch that is far outside one talker's register, and could be the other's.

    The judge needs overlaps to tell two voices from one that leaps, and turns alone have none.
    """
    talker = strand ^ int(groups.odds[0] < 0)
    is_free = groups.known.mass[LASTING, 1 - talker] < SETTLED_MASS
    is_far = abs(octave - _mean_octave(groups, talker)) > _DUET_OCTAVES
    if is_far and (is_free or _register(octave, groups, talker) != talker):
        groups.odds[0] = groups.expected[0] = -math.copysign(FIRST_ODDS, groups.odds[0])
    elif not is_far and abs(octave - _mean_octave(groups, 1 - talker)) > _DUET_OCTAVES:
        groups.odds[0] = groups.expected[0] = math.copysign(FIRST_ODDS, groups.odds[0])


@helper
def _shows_duet(both: float, loudness: Doubles, strands: Strands, groups: Groups, out: Numbering) -> bool:
    """Add a voiced frame to the signs of two talkers."""
    quieter = 1.0
    for strand in range(2):
        if strands.slot[strand] != NO_SLOT:
            talker = _register(strands.octave[strand], groups, strand ^ int(groups.odds[0] < 0))
            weight = loudness[strand] / (loudness[strand] + _HALF_LOUD)
            out.turn[talker] += weight
            out.turn[1 - talker] = max(out.turn[1 - talker] - weight, 0.0)
            out.longest_turn[talker] = max(out.longest_turn[talker], out.turn[talker])
            quieter = min(quieter, weight)
    out.hint[0] = out.hint[0] * math.exp(-1 / _HINT_FRAMES) + quieter * _excess(both, _HINT_PROBABILITY)
    out.proof[0] = out.proof[0] * math.exp(-1 / _PROOF_FRAMES) + quieter * _excess(both, _PROOF_PROBABILITY)
    if out.proof[0] > _PROOF_OVERLAP:
        return True
    if min(out.longest_turn[0], out.longest_turn[1]) < _DUET_TURN:
        return False
    return abs(_mean_octave(groups, 0) - _mean_octave(groups, 1)) > _DUET_OCTAVES


@helper
def number(reports: Floats, loudness: Doubles, strands: Strands, groups: Groups, out: Numbering) -> None:
    """Write the voices and the routes of the next frame, after `group`."""
    pitches = int(strands.slot[0] != NO_SLOT) + int(strands.slot[1] != NO_SLOT)
    both = sigmoid(reports[0, BOTH] + reports[1, BOTH]) if pitches == 2 else 0.0
    if pitches == 1 and out.proof[0] <= _PROOF_OVERLAP and out.hint[0] <= _HINT_OVERLAP:
        _part_registers(strands.octave[strands.front[0]], strands.front[0], groups)
    if pitches and not out.is_duet[0]:
        out.is_duet[0] = _shows_duet(both, loudness, strands, groups, out)
    sign = -1 if out.agreement[0] < 0 else 1
    straight = sigmoid(sign * groups.odds[0])
    leader = int(straight < 0.5)  # the strand that is the first voice
    if out.is_duet[0] or out.hint[0] > _HINT_OVERLAP:
        # A sound whose talker is in doubt is shared out by the odds, which leaves the least error in both.
        out.routes[0, 0] = out.routes[1, 1] = straight
        out.routes[0, 1] = out.routes[1, 0] = 1 - straight
        out.surprise[0] = straight - sigmoid(sign * groups.expected[0])
    else:
        if pitches < 2:
            leader = strands.front[0]
        else:
            leader = out.voices[0] ^ int(loudness[out.voices[1]] > _LEAD_MARGIN * loudness[out.voices[0]])
        out.routes[leader, 0], out.routes[leader, 1], out.surprise[0] = 1, 0, 0
        # Beside one pitch, the other strand has at best a talker who is not yet known: that is residual.
        second = _excess(both, _HINT_PROBABILITY)
        out.routes[1 - leader, 0], out.routes[1 - leader, 1] = 0 if pitches == 1 else 1 - second, second
        if pitches:
            out.agreement[0] += loudness[leader] * tanh(groups.odds[0] / 2) * (1 - 2 * leader)
    out.voices[leader], out.voices[1 - leader] = 0, 1
