"""Each stage of `jin`, on signals with a known answer."""

import numpy as np
import pytest
from scipy import signal

from rtpitch.compiler.jit import aligned, zeros
from rtpitch.compiler.lanes import LANES
from rtpitch.decode.viterbi import make_lattice
from rtpitch.dsp.auditory.haircell import hair_cell_state, transduce
from rtpitch.dsp.gain import control_gain, make_gain_control
from rtpitch.methods.auditory import CHANNELS, GROUPS, HOP, LAGS, RATE, design_transitions, sum_channels
from rtpitch.methods.jin.constants import FITTED
from rtpitch.methods.jin.salience import make_channels, pair_salience, select_channels
from rtpitch.methods.jin.talkers import make_talkers, weigh_talkers
from tests.support import cents, first_hz, frames_of, tone


def fire(samples):
    motion = aligned(np.tile(samples[None, :, None], LANES))
    firing = zeros(*motion.shape)
    transduce(hair_cell_state(1), motion, RATE, firing)
    return firing[0, :, 0]


def controlled_rms(*parts):
    state, out, levels = make_gain_control(), zeros(HOP), []
    for hop in aligned(np.concatenate(parts)).reshape(-1, HOP):
        control_gain(state, hop, 1000.0, out)
        levels.append(np.sqrt(np.mean(out**2)))
    return np.array(levels)


def two_sources():
    """Channels under 40 have a period of 100 and those from 88 one of 70. The rest hold noise."""
    values = np.random.default_rng(0).random((CHANNELS, LAGS))
    values[:40], values[88:] = (0.5 + 0.5 * np.cos(2 * np.pi * np.arange(LAGS) / lag) for lag in (100, 70))
    channels, energy = make_channels(), np.where(np.arange(CHANNELS) < 40, 2.0**30, 2.0**10)
    select_channels(
        aligned(values.reshape(GROUPS, LANES, LAGS).transpose(0, 2, 1)), aligned(energy), channels
    )
    return channels


def test_a_hair_cell_at_rest_fires_steadily():
    assert fire(np.zeros(1600)) == pytest.approx(59.8, abs=0.1)


def test_a_hair_cell_rectifies_adapts_and_compresses():
    loud, soft = (fire(peak * np.sin(2 * np.pi * np.arange(8000) / 80)) for peak in (1000, 100))
    cycle = loud[-80:]
    assert cycle[55:78].max() < 0.01 * cycle.max()
    assert loud[:80].mean() > 3 * cycle.mean()
    assert 1 < cycle.mean() / soft[-80:].mean() < 2


@pytest.mark.parametrize("level_db", [-6, -60])
def test_gain_control_reaches_its_target_and_does_not_overshoot_far(level_db):
    levels = controlled_rms(np.zeros(1600), tone(200, 0.5, RATE, level_db))
    assert levels[30:] == pytest.approx(1000, rel=0.02)
    assert levels.max() < 4000


def test_gain_control_holds_in_a_pause_but_follows_a_lasting_drop():
    levels = controlled_rms(tone(200, 0.5, RATE, -10), tone(200, 10, RATE, -50))
    assert levels[55:75] == pytest.approx(10, rel=0.02)
    assert levels[-1] > 500


def test_channels_that_resemble_their_neighbours_are_weighed_by_log_energy():
    expected = np.zeros(CHANNELS)
    expected[:39], expected[88:127] = 30, 10
    assert two_sources().weight == pytest.approx(expected, abs=0.01)


def test_only_the_true_pair_explains_every_channel():
    channels, singles, pairs = two_sources(), zeros(LAGS), zeros(LAGS)
    sum_channels(channels.weighted, 1.0, singles)
    pair_salience(channels, 100, pairs)
    assert singles[100] == pytest.approx(0.75 + 0.25 * (0.5 + 0.5 * np.cos(2 * np.pi * 100 / 70)), abs=1e-3)
    assert pairs[100] == pytest.approx(singles[100])
    assert np.flatnonzero(pairs > 0.9999).tolist() == [70, 140, 210]


def test_a_lasting_second_pitch_switches_to_two_talkers_and_back():
    talkers, lattice, rules = make_talkers(), make_lattice(1, 3), design_transitions(8, 12, 26)
    lattice.size[0], lattice.voices[0], lattice.hz[0] = 3, [0, 1, 2], [[0, 0], [120, 0], [120, 210]]
    changes = []
    for frame, pair_score in enumerate([45] * 100 + [53] * 100 + [45] * 800):
        lattice.score[0] = 30, 50, pair_score
        weigh_talkers(FITTED, talkers, rules, lattice, frame)
        changes.append(lattice.score[0, 2] - pair_score)
    assert changes[99] < 0 < changes[150]
    assert changes[-1] < 0


def test_a_voice_in_a_room_is_followed_and_its_tail_is_not():
    times = np.arange(RATE // 2) / RATE
    response = np.random.default_rng(0).standard_normal(len(times)) * 1e-3 ** (times / 0.5)
    response[0] = np.linalg.norm(response)
    hz = np.geomspace(150, 125, RATE)
    wet = signal.fftconvolve(tone(hz, rate=RATE), response / np.linalg.norm(response))
    frames = frames_of(wet, RATE, method="jin")
    assert np.abs(cents(first_hz(frames[10:95]), hz[::HOP][10:95])).max() < 60
    assert not any(frame.pitches for frame in frames[135:])
