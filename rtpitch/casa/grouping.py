"""Sequential grouping, online: which of two talkers each strand has.

One number holds the belief: the log odds that the strands lie straight, the first on the first talker. In
each frame it is weakened by the chance that they have just traded talkers, as where contours meet or after a
pause. Then a learned judge compares each pitch and its timbre with what is remembered of both talkers, and
adds its verdict. This is the forward pass of a hidden Markov model with two states.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rtpitch.casa.network import MOOD, MOOD_SIZE, STAY, TIMBRE, TIMBRE_SIZE, TRUST, read_layer, sigmoid, tanh
from rtpitch.casa.strands import NO_SLOT, Strands
from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, zeros
from rtpitch.dsp.buffers import copy
from rtpitch.dsp.maths.matrices import affine

# What is heard is remembered only at the end of a block, so that a wrong guess cannot at once confirm itself.
BLOCK_FRAMES = 32
LASTING_MASS = 1000.0  # the lasting memory of a talker fades over this many trusted frames of that talker
RECENT_KEPT = 0.6  # and the recent one keeps this much from block to block
SETTLED_MASS, FAMILIAR_MASS = 3.0, 50.0  # so many trusted frames give half a mean, and half a talker's range
LEAST_MASS = 1e-3
FIRST_ODDS = 8.0  # whoever is heard first is the first talker
OCTAVE_SCALE, SPREAD_SCALE = 3.0, 5.0  # bring the judge's cues to a spread of about 1

SPANS = LASTING, RECENT = range(2)
SPAN_CUES = TIMBRE_SIZE + 4
TALKER_CUES = len(SPANS) * SPAN_CUES
JUDGE_WIDTHS = 2 * TALKER_CUES + MOOD_SIZE, 32, 1


class Judge(NamedTuple):
    hidden: Floats  # for `affine`
    verdict: Floats


class Sums(NamedTuple):
    """Weighted sums over the frames given to each talker, as (span, talker) or just (talker)."""

    mass: Doubles
    octaves: Doubles
    squared_octaves: Doubles
    timbres: Doubles  # (..., TIMBRE_SIZE)


class Groups(NamedTuple):
    odds: Doubles  # (1): the log odds that the strands lie straight
    expected: Doubles  # (1): the same before this frame's evidence
    bearing: Doubles  # (1): how far the last frame's order follows this one's, from -1 for a trade to 1
    frames: Ints  # (1)
    known: Sums  # (span, talker)
    fresh: Sums  # (talker): this block's
    trust: Doubles  # (strand), from 0 to 1
    timbres: Doubles  # (strand, TIMBRE_SIZE)
    comparisons: Floats  # (talker, TALKER_CUES)
    cues: Floats  # the judge's input, then the outputs of its layers
    hidden: Floats
    verdict: Floats


def prepare_judge(stored: Mapping[str, np.ndarray]) -> Judge:
    return Judge(read_layer(stored, "judge.0"), read_layer(stored, "judge.1"))


def make_groups(judge: Judge) -> Groups:
    def sums(*shape: int) -> Sums:
        return Sums(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros((*shape, TIMBRE_SIZE)))

    return Groups(
        odds=np.full(1, FIRST_ODDS),
        expected=np.zeros(1),
        bearing=np.zeros(1),
        frames=np.zeros(1, np.int64),
        known=sums(len(SPANS), 2),
        fresh=sums(2),
        trust=np.zeros(2),
        timbres=np.zeros((2, TIMBRE_SIZE)),
        comparisons=zeros(2, TALKER_CUES),
        cues=zeros(JUDGE_WIDTHS[0]),
        hidden=zeros(judge.hidden.shape[1]),
        verdict=zeros(judge.verdict.shape[1]),
    )


@helper
def _compare(known: Sums, talker: int, octave: float, timbre: Doubles, out: Floats) -> None:
    for span in range(len(known.mass)):
        mass, start = known.mass[span, talker] + LEAST_MASS, span * SPAN_CUES
        belief, mean = mass / (mass + SETTLED_MASS), known.octaves[span, talker] / mass
        spread = math.sqrt(max(known.squared_octaves[span, talker] / mass - mean**2, 0.0))
        for n in range(TIMBRE_SIZE):
            out[start + n] = belief * (timbre[n] - known.timbres[span, talker, n] / mass) ** 2
        cues = (
            belief * OCTAVE_SCALE * (octave - mean),
            SPREAD_SCALE * spread,
            belief,
            mass / (mass + FAMILIAR_MASS),
        )
        for place, cue in enumerate(cues):
            out[start + TIMBRE_SIZE + place] = cue


@helper
def _judge(judge: Judge, groups: Groups, report: Floats, strand: int, octave: float) -> float:
    """A strand's evidence that it has the talker of its own number. Each talker is tried in each place."""
    for n in range(TIMBRE_SIZE):
        groups.timbres[strand, n] = tanh(report[TIMBRE + n])
    for talker in range(2):
        _compare(groups.known, talker, octave, groups.timbres[strand], groups.comparisons[talker])
    copy(report[MOOD : MOOD + MOOD_SIZE], groups.cues, 2 * TALKER_CUES)
    evidence = 0.0
    for talker in range(2):
        copy(groups.comparisons[talker], groups.cues, 0)
        copy(groups.comparisons[1 - talker], groups.cues, TALKER_CUES)
        affine(groups.cues, judge.hidden, groups.hidden, 0.0)
        affine(groups.hidden, judge.verdict, groups.verdict, -math.inf)
        evidence += groups.verdict[0] if talker == strand else -groups.verdict[0]
    return evidence


@helper
def _log_sum(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@helper
def _remember(known: Sums, fresh: Sums) -> None:
    for talker in range(2):
        for span in range(len(known.mass)):
            kept = RECENT_KEPT if span == RECENT else math.exp(-fresh.mass[talker] / LASTING_MASS)
            known.mass[span, talker] = kept * known.mass[span, talker] + fresh.mass[talker]
            known.octaves[span, talker] = kept * known.octaves[span, talker] + fresh.octaves[talker]
            known.squared_octaves[span, talker] *= kept
            known.squared_octaves[span, talker] += fresh.squared_octaves[talker]
            for n in range(TIMBRE_SIZE):
                known.timbres[span, talker, n] = (
                    kept * known.timbres[span, talker, n] + fresh.timbres[talker, n]
                )
        fresh.mass[talker] = fresh.octaves[talker] = fresh.squared_octaves[talker] = 0
        for n in range(TIMBRE_SIZE):
            fresh.timbres[talker, n] = 0


@helper
def group(judge: Judge, reports: Floats, strands: Strands, groups: Groups) -> None:
    """Take the listener's reports on the next frame."""
    odds, fresh = groups.odds[0], groups.fresh
    groups.bearing[0] = 1
    if strands.slot[strands.front[0]] != NO_SLOT:
        stay = float(reports[0, STAY] + reports[1, STAY])
        groups.bearing[0] = sigmoid(odds + stay) - sigmoid(odds - stay)
        odds = _log_sum(odds + stay, 0.0) - _log_sum(odds, stay)
    groups.expected[0] = odds
    for strand in range(2):
        groups.trust[strand] = 0
        if strands.slot[strand] != NO_SLOT:
            groups.trust[strand] = sigmoid(reports[strand, TRUST])
            odds += groups.trust[strand] * _judge(
                judge, groups, reports[strand], strand, strands.octave[strand]
            )
    groups.odds[0] = odds
    for strand in range(2):  # a frame counts for as much as its talker is certain
        talker, weight = strand ^ int(odds < 0), groups.trust[strand] * abs(tanh(odds / 2))
        fresh.mass[talker] += weight
        fresh.octaves[talker] += weight * strands.octave[strand]
        fresh.squared_octaves[talker] += weight * strands.octave[strand] ** 2
        for n in range(TIMBRE_SIZE):
            fresh.timbres[talker, n] += weight * groups.timbres[strand, n]
    groups.frames[0] += 1
    if groups.frames[0] % BLOCK_FRAMES == 0:
        _remember(groups.known, fresh)
