"""One talker or two: equations (16) to (18), made online.

Two decoders follow the same scores, one of them without the two-pitch states. While the other gains little
over it there is one talker, and a second pitch needs stronger evidence.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, kernel
from rtpitch.decode.viterbi import Lattice, Transitions, add_state, link_frame, make_lattice, open_frame
from rtpitch.methods.auditory import MOST_STATES
from rtpitch.methods.jin.constants import Constants

_MEMORY_FRAMES = 200  # counting only those with a pitch


class Talkers(NamedTuple):
    one: Lattice
    two: Lattice
    advantage: Doubles  # the recent mean of l2 - l1


def make_talkers() -> Talkers:
    return Talkers(make_lattice(2, MOST_STATES), make_lattice(2, MOST_STATES), np.zeros(1))


@kernel
def weigh_talkers(
    constants: Constants, talkers: Talkers, rules: Transitions, lattice: Lattice, frame: int
) -> None:
    """Learn from a frame that is written but not linked, then adjust its two-pitch scores."""
    row = frame % len(lattice.size)
    scores, hz, counts = lattice.score[row], lattice.hz[row], lattice.voices[row]
    open_frame(talkers.one, frame, scores[0])
    open_frame(talkers.two, frame, scores[0])
    for state in range(1, lattice.size[row]):
        add_state(talkers.two, frame, scores[state], hz[state, 0], 0.0, hz[state, 1], 0.0)
        if counts[state] == 1:
            add_state(talkers.one, frame, scores[state], hz[state, 0], 0.0, hz[state, 1], 0.0)
    one, two = link_frame(talkers.one, rules, frame), link_frame(talkers.two, rules, frame)
    if max(one, two) > scores[0] + 1e-3:
        talkers.advantage[0] += (two - one - talkers.advantage[0]) / _MEMORY_FRAMES

    belief = min(max(talkers.advantage[0] / constants.two_talker_advantage, 0.0), 1.0)
    for state in range(1, lattice.size[row]):
        if counts[state] == 2:
            scores[state] -= belief * constants.two_talker_cost + (1 - belief) * constants.one_talker_cost
