"""An online fixed-lag Viterbi over the union of the 0-, 1- and 2-pitch spaces.

A method writes each frame as a short list of scored states. It may write its newest frames again when it
knows more, as long as it links them again in order. Frames before the start of the stream are allowed.
"""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, helper, zeros

_IMPOSSIBLE = -1e9


class Transitions(NamedTuple):
    """Log probabilities from one frame to the next.

    A pitch that carries on and moves by `d` octaves costs `min(cap, slope * max(0, d - free))`.
    """

    jump: Floats  # (old count, new count)
    slope: float
    free: float = 0.0
    cap: float = math.inf


class Lattice(NamedTuple):
    """A ring of the latest frames."""

    size: Ints  # (frame): states in use
    voices: Ints  # (frame, state): pitches in the state
    hz: Floats  # (frame, state, voice)
    confidence: Floats
    position: Floats  # the pitch in octaves
    score: Floats  # (frame, state): the method's log likelihood
    path: Floats  # (frame, state): the best path's score, less that of the frame's best
    back: Ints  # (frame, state): the state before it on that path
    best: Ints  # (frame)
    newest: Ints  # the frame that was linked last


def design_jumps(first: float, second: float, together: float = 0.0) -> Floats:
    """From what it costs to start or end the first voice, or the second, and what more for both at once."""
    both = first + second + together
    return aligned(np.negative([[0, first, both], [first, 0, second], [both, second, 0]]))


def make_lattice(depth: int, most_states: int) -> Lattice:
    """A lattice whose past is silence."""
    shape = (depth, most_states)
    return Lattice(
        np.ones(depth, np.int64),
        np.zeros(shape, np.int64),
        zeros(*shape, 2),
        zeros(*shape, 2),
        zeros(*shape, 2),
        zeros(*shape),
        zeros(*shape),
        np.zeros(shape, np.int64),
        np.zeros(depth, np.int64),
        np.full(1, -1, np.int64),
    )


@helper
def open_frame(lattice: Lattice, frame: int, silence_score: float) -> None:
    """Start a frame with its state of no pitch."""
    row = frame % len(lattice.size)
    lattice.size[row] = 1
    lattice.score[row, 0] = silence_score


@helper
def add_state(
    lattice: Lattice, frame: int, score: float, hz: float, confidence: float, hz2: float, confidence2: float
) -> None:
    """Add a state of one pitch (`hz2` is 0) or two, in any order. A full frame takes no more."""
    row = frame % len(lattice.size)
    state = lattice.size[row]
    if state < lattice.score.shape[1]:
        lattice.size[row] += 1
        lattice.voices[row, state] = 2 if hz2 > 0 else 1
        lattice.score[row, state] = score
        lattice.hz[row, state, 0], lattice.confidence[row, state, 0] = hz, confidence
        lattice.hz[row, state, 1], lattice.confidence[row, state, 1] = hz2, confidence2


@helper
def _move(rules: Transitions, old: float, new: float) -> float:
    return min(rules.cap, rules.slope * max(0.0, abs(new - old) - rules.free))


@helper
def link_frame(lattice: Lattice, rules: Transitions, frame: int) -> float:
    """Extend the best paths into a frame. Returns what the best score gained."""
    row, before = frame % len(lattice.size), (frame - 1) % len(lattice.size)
    position, old_path, old_count = lattice.position, lattice.path[before], lattice.voices[before]
    top = -math.inf
    for state in range(lattice.size[row]):
        count = lattice.voices[row, state]
        for voice in range(count):
            position[row, state, voice] = math.log2(lattice.hz[row, state, voice])
        a, b = position[row, state, 0], position[row, state, 1]
        best, back = -math.inf, 0
        for old in range(lattice.size[before]):
            value = old_path[old] + rules.jump[old_count[old], count]
            if value > best and count and old_count[old]:  # moving only ever costs
                p, q = position[before, old, 0], position[before, old, 1]
                cost = _move(rules, p, a)
                if count == 2 and old_count[old] == 2:
                    cost = min(cost + _move(rules, q, b), _move(rules, p, b) + _move(rules, q, a))
                elif count == 2:
                    cost = min(cost, _move(rules, p, b))
                elif old_count[old] == 2:
                    cost = min(cost, _move(rules, q, a))
                value -= cost
            if value > best:
                best, back = value, old
        lattice.path[row, state], lattice.back[row, state] = best + lattice.score[row, state], back
        if lattice.path[row, state] > top:
            top, lattice.best[row] = lattice.path[row, state], state
    for state in range(lattice.size[row]):
        lattice.path[row, state] = max(lattice.path[row, state] - top, _IMPOSSIBLE)
    lattice.newest[0] = frame
    return top


@helper
def trace(lattice: Lattice, frame: int) -> int:
    """The state of a frame on the path that is best now."""
    depth = len(lattice.size)
    state = lattice.best[lattice.newest[0] % depth]
    for later in range(lattice.newest[0], frame, -1):
        state = lattice.back[later % depth, state]
    return state
