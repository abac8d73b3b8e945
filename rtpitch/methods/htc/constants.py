"""The numbers that `python -m training.classic htc` fits: log odds against no pitch, and costs in nats."""

from typing import NamedTuple


class Roles(NamedTuple):
    """The weight of a cue for a contour that is alone, and for each of a pair."""

    alone: float
    stronger: float
    weaker: float


class Constants(NamedTuple):
    constant: Roles = Roles(-0.45, 4.1, 0.0)
    salience: Roles = Roles(2.45, 1.9, 0.72)
    width: Roles = Roles(-2.7, -4.46, -4.43)
    area: Roles = Roles(0.0, 0.0, 0.67)
    level: Roles = Roles(-2.63, -2.76, -1.85)
    glide: Roles = Roles(1.38, 0.8, 0.74)
    extreme: Roles = Roles(0.83, 0.0, 0.62)
    recent: Roles = Roles(1.39, 2.31, 0.0)
    beside: float = 1.24  # for the salience of each of a pair without the other
    apart: float = 1.67  # for an octave or more between them
    multiple: float = -0.99  # for one being a multiple of the other
    switch_cost: float = 1.5
    move_slope: float = 20.0  # for each octave
    move_cap: float = 4.0


FITTED = Constants()
