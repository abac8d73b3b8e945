"""The numbers that `python -m training.classic wu` fits."""

from typing import NamedTuple


class Constants(NamedTuple):
    no_pitch_score: float = 9.8  # stands for the paper's alpha 0
    pair_cost: float = 5.0  # and this for its alpha 2
    pair_weight: float = 1.07
    loss_an_octave: float = 0.02  # a share of the score
    least_partner_gain: float = 2.0
    copy_share: float = 0.9  # a partner is a mere multiple of a period that gains this share of what it does
    rival_share: float = 0.75  # a period loses by what a fraction of it scores beyond this share
    suppression: float = 0.5
    first_voice: float = 10.5  # the cost of starting or stopping, in nats
    second_voice: float = 10.5
    move_slope: float = 40.0  # for each octave


FITTED = Constants()
