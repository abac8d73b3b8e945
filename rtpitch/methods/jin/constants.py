"""The numbers that `python -m training.classic jin` fits."""

from typing import NamedTuple


class Constants(NamedTuple):
    # In units of salience.
    loss_an_octave: float = 0.018
    rival_margin: float = 0.09  # a fraction of a period that comes this close starts to suppress it
    suppression: float = 2.2
    gamma: float = 4.2  # of equation (11)
    pair_cost: float = 0.04
    pair_cost_a_db: float = 0.001
    # The salience that a pitch has to beat, and how that rises with signs of silence, noise or an echo.
    bar: float = 0.029
    bar_a_mean: float = 1.4
    bar_a_weight: float = -1.2e-4
    bar_a_db: float = 0.0025
    # In nats.
    two_talker_advantage: float = 0.18  # a frame
    one_talker_cost: float = 1.2  # of each frame with two pitches
    two_talker_cost: float = -0.6
    first_voice: float = 8.0  # the cost of starting or stopping
    second_voice: float = 12.0
    move_slope: float = 26.0  # for each octave


FITTED = Constants()
