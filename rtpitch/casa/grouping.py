"""Sequential grouping, online: which of two talkers each pitch track belongs to.

A track gathers log odds for the second voice from each voice's pitch range and timbre, from where each voice
last left off, and from the track that it overlaps. What it has heard passes into the voices' statistics only
gradually, by when those odds have settled.

Any two clusters can split one talker. So they are not reported until overlaps, or two distant registers, show
that there are two talkers; before that, the louder pitch is always the first voice.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Ints, helper, kernel

TIMBRE_SIZE = 8

# The columns of what is heard in a slot. An empty slot has the track -1.
TRACK, CONFIDENCE, LOUDNESS, OCTAVE = range(4)  # and then the timbre
# The columns of a track in progress, and of a voice. Both end in weighted sums: of 1, the octave, the timbre.
_ODDS, _VOICE, _WEIGHT, _IDLE, _LAST_OCTAVE = 1, 2, 3, 4, 5
_MASS, _OCTAVES, _TIMBRES = 6, 7, 8
_COLUMNS = _TIMBRES + TIMBRE_SIZE


class Rules(NamedTuple):
    """`training.separation` tunes these. Times are in frames, and pitches in octaves."""

    loud: float = 0.04  # a pitch with this share of the recent peak power has half weight
    pitch_spread: float = 0.4  # within a talker
    talker_spread: float = 0.4
    tail: float = 6.0  # degrees of freedom of a talker's pitch
    settling: float = 5.0  # frames that count as one sample of a talker
    stranger: float = 5.0  # the squared distance of another talker's timbre
    pitch_gain: float = 0.15
    solo_pitch_gain: float = 0.4
    timbre_gain: float = 1.3
    solo_timbre_gain: float = 0.12
    solo_bias: float = 0.25
    bias_mass: float = 5.0
    overlap_needed: float = 0.8
    echo_octaves: float = 0.15
    overlap_memory: float = 800.0
    voice_memory: float = 3000.0
    odds_memory: float = 6.0
    leap: float = 0.09  # a track that moves this far in a frame may have changed talker
    holding: float = 6.0  # how long a track keeps what it has heard
    resume_gain: float = 3.0
    resume_time: float = 30.0
    resume_octaves: float = 0.2
    entry_repulsion: float = 1.5
    repulsion: float = 0.8
    hysteresis: float = 0.3
    sureness: float = 1.2
    duet_overlap: float = 2.0  # this much overlap shows two talkers
    duet_octaves: float = 0.75  # and so do voices this far apart,
    duet_mass: float = 50.0  # if each has had a turn this long: one talker's creak comes in short spells


class Groups(NamedTuple):
    tracks: Doubles  # (slot, column)
    earlier: Doubles
    voices: Doubles  # (voice, column)
    overlap: Doubles  # how much two-talker evidence there has lately been
    turns: Doubles  # (voice, now or longest): how much more of it than of the other was heard at a stretch
    first: Ints  # the cluster that is reported as the first voice; -1 while there may be only one talker


def make_groups() -> Groups:
    tracks = np.zeros((2, _COLUMNS))
    tracks[:, TRACK] = -1
    voices = np.zeros((2, _COLUMNS))
    voices[:, _IDLE] = np.inf
    return Groups(tracks, tracks.copy(), voices, np.zeros(1), np.zeros((2, 2)), np.full(1, -1, np.int64))


@helper
def _pitch_fit(rules: Rules, voice: Doubles, octave: float) -> float:
    """The log density of a pitch for a voice, which is broad while little of the voice has been heard."""
    prior_mass = rules.settling * (rules.pitch_spread / rules.talker_spread) ** 2
    mass = voice[_MASS] + prior_mass
    variance = rules.pitch_spread**2 + rules.talker_spread**2 * prior_mass / mass
    distance = (octave - voice[_OCTAVES] / mass) ** 2 / variance
    return -0.5 * ((rules.tail + 1) * math.log(1 + distance / rules.tail) + math.log(variance))


@helper
def _timbre_fit(rules: Rules, voice: Doubles, heard: Doubles) -> float:
    """Likewise for the timbre. A voice not yet heard fits everything as a stranger would."""
    distance = 0.0
    for n in range(TIMBRE_SIZE):
        distance += (heard[OCTAVE + 1 + n] - voice[_TIMBRES + n] / (voice[_MASS] + 1e-9)) ** 2
    known = voice[_MASS] / (voice[_MASS] + rules.settling)
    return -0.5 * (known * distance + (1 - known) * rules.stranger)


@helper
def _evidence(rules: Rules, groups: Groups, heard: Doubles) -> float:
    """What one pitch adds to the log odds of the second voice."""
    first, second = groups.voices[0], groups.voices[1]
    solo = 1 / (1 + (groups.overlap[0] / rules.overlap_needed) ** 2)
    pitch = _pitch_fit(rules, second, heard[OCTAVE]) - _pitch_fit(rules, first, heard[OCTAVE])
    timbre = _timbre_fit(rules, second, heard) - _timbre_fit(rules, first, heard)
    bias = math.log((second[_MASS] + rules.bias_mass) / (first[_MASS] + 2 * rules.bias_mass))
    alone = rules.solo_pitch_gain * pitch + rules.solo_timbre_gain * timbre + rules.solo_bias * bias
    return solo * alone + (1 - solo) * (rules.pitch_gain * pitch + rules.timbre_gain * timbre)


@helper
def _resumes(rules: Rules, voice: Doubles, octave: float) -> float:
    distance = voice[_IDLE] / rules.resume_time + abs(octave - voice[_LAST_OCTAVE]) / rules.resume_octaves
    return rules.resume_gain * math.exp(-distance)


@helper
def _hand_over(rules: Rules, track: Doubles, voices: Doubles, odds: float, part: float) -> None:
    """Move a part of a track's sums to the voices."""
    second = 0.5 + 0.5 * math.tanh(rules.sureness * odds / 2)
    for index in range(2):
        share = part * (second if index else 1 - second)
        kept = math.exp(-share * track[_MASS] / rules.voice_memory)
        for column in range(_MASS, _COLUMNS):
            voices[index, column] = kept * voices[index, column] + share * track[column]
    for column in range(_MASS, _COLUMNS):
        track[column] *= 1 - part


@helper
def _continue_tracks(rules: Rules, groups: Groups, heard: Doubles) -> None:
    """Put each track in its slot of this frame, close those that have ended and open the new ones."""
    tracks, earlier, voices = groups.tracks, groups.earlier, groups.voices
    for slot in range(2):
        for column in range(_COLUMNS):
            earlier[slot, column], tracks[slot, column] = tracks[slot, column], 0
        tracks[slot, TRACK], tracks[slot, _VOICE] = heard[slot, TRACK], 0.5
    for old in range(2):
        if earlier[old, TRACK] < 0:
            continue
        slot = 0 if earlier[old, TRACK] == heard[0, TRACK] else 1
        if earlier[old, TRACK] == heard[slot, TRACK]:
            for column in range(_COLUMNS):
                tracks[slot, column] = earlier[old, column]
            leaps = (heard[slot, OCTAVE] - earlier[old, _LAST_OCTAVE]) / rules.leap
            tracks[slot, _ODDS] /= 1 + leaps**2
        else:
            _hand_over(rules, earlier[old], voices, earlier[old, _ODDS] - earlier[1 - old, _ODDS], 1.0)
    for slot in range(2):
        if tracks[slot, TRACK] >= 0 and not tracks[slot, _MASS]:
            octave, other = heard[slot, OCTAVE], tracks[1 - slot]
            odds = _resumes(rules, voices[1], octave) - _resumes(rules, voices[0], octave)
            tracks[slot, _ODDS] = odds - rules.entry_repulsion * other[_WEIGHT] * math.tanh(other[_ODDS] / 2)


@helper
def _unrelated(rules: Rules, interval: float) -> float:
    """0 at a unison or an octave, where a second pitch may be an echo or a mistake, and 1 far from them."""
    return min(1.0, ((interval - round(interval)) / rules.echo_octaves) ** 2)


@helper
def _extend_turn(turns: Doubles, voice: int, weight: float) -> None:
    turns[voice, 0], turns[1 - voice, 0] = turns[voice, 0] + weight, max(0.0, turns[1 - voice, 0] - weight)
    turns[voice, 1] = max(turns[voice, 1], turns[voice, 0])


@helper
def _is_duet(rules: Rules, groups: Groups) -> bool:
    one, two = groups.voices[0], groups.voices[1]
    if groups.overlap[0] > rules.duet_overlap:
        return True
    if min(groups.turns[0, 1], groups.turns[1, 1]) < rules.duet_mass:
        return False
    return abs(one[_OCTAVES] / one[_MASS] - two[_OCTAVES] / two[_MASS]) > rules.duet_octaves


@kernel
def group(rules: Rules, groups: Groups, heard: Doubles, out: Ints) -> None:
    """From (frame, slot, column) to the voice of each slot, 0 or 1. The slots of a frame never share one."""
    tracks, voices = groups.tracks, groups.voices
    for row in range(len(heard)):
        _continue_tracks(rules, groups, heard[row])
        count = int(tracks[0, TRACK] >= 0) + int(tracks[1, TRACK] >= 0)
        for slot in range(count):
            now, track = heard[row, slot], tracks[slot]
            weight = track[_WEIGHT] = now[CONFIDENCE] * now[LOUDNESS] / (now[LOUDNESS] + rules.loud) + 1e-6
            track[_ODDS] *= math.exp(-weight / rules.odds_memory)
            track[_ODDS] += weight * _evidence(rules, groups, now)
            track[_MASS] += weight
            for n in range(1 + TIMBRE_SIZE):
                track[_OCTAVES + n] += weight * now[OCTAVE + n]
        one, two = tracks[0], tracks[1]
        both = min(one[_WEIGHT], two[_WEIGHT])
        push = rules.repulsion * both * math.tanh((one[_ODDS] - two[_ODDS]) / 2)
        one[_ODDS], two[_ODDS] = one[_ODDS] + push, two[_ODDS] - push
        groups.overlap[0] *= math.exp(-one[_WEIGHT] / rules.overlap_memory)
        groups.overlap[0] += both**2 * _unrelated(rules, heard[row, 0, OCTAVE] - heard[row, 1, OCTAVE])
        odds = one[_ODDS] - two[_ODDS]
        leader = int(odds + 2 * rules.hysteresis * (one[_VOICE] - two[_VOICE]) > 0)
        voices[0, _IDLE], voices[1, _IDLE] = voices[0, _IDLE] + 1, voices[1, _IDLE] + 1
        for slot in range(count):
            voice = tracks[slot, _VOICE] = leader ^ slot
            voices[voice, _LAST_OCTAVE] = tracks[slot, _LAST_OCTAVE] = heard[row, slot, OCTAVE]
            voices[voice, _IDLE] = 0
            _extend_turn(groups.turns, voice, tracks[slot, _WEIGHT])
            _hand_over(rules, tracks[slot], voices, -odds if slot else odds, 1 / (1 + rules.holding))
        if groups.first[0] < 0 and _is_duet(rules, groups):
            groups.first[0] = voices[1, _MASS] > voices[0, _MASS]
        if groups.first[0] < 0:
            out[row, 0] = count == 2 and heard[row, 1, LOUDNESS] > heard[row, 0, LOUDNESS]
        else:
            out[row, 0] = leader ^ groups.first[0]
        out[row, 1] = 1 - out[row, 0]
