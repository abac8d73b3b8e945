"""The Viterbi, refinement and track ids."""

import itertools

import numpy as np
import pytest

from rtpitch.compiler.jit import aligned, kernel
from rtpitch.decode.refine import follow_harmonics, make_harmonics, refine
from rtpitch.decode.tracks import continue_tracks, make_tracks
from rtpitch.decode.viterbi import Transitions, add_state, link_frame, make_lattice, open_frame, trace
from tests.support import cents, tone


@kernel
def decode(lattice, rules, hz, scores, path):
    for frame in range(len(hz)):
        open_frame(lattice, frame, scores[frame, 0])
        for state in range(1, hz.shape[1]):
            add_state(
                lattice, frame, scores[frame, state], hz[frame, state, 0], 1.0, hz[frame, state, 1], 1.0
            )
        link_frame(lattice, rules, frame)
    for frame in range(len(hz)):
        path[frame] = trace(lattice, frame)


@kernel
def refined(audio, coarse_hz, other_hz, scratch):
    return refine(audio, len(audio) // 2, 8000, coarse_hz, other_hz, scratch)[0]


@kernel
def harmonics_hz(audio, coarse_hz, other_hz, scratch):
    return follow_harmonics(audio, len(audio) // 2, 8000, coarse_hz, other_hz, scratch)[0]


@kernel
def follow(tracks):
    return continue_tracks(tracks)


@pytest.mark.parametrize("seed", range(10))
def test_the_viterbi_finds_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    hz = rng.uniform(100, 200, (4, 5, 2)) * np.array([[0, 0], [1, 0], [1, 0], [1, 1], [1, 1]])
    scores, jump = rng.normal(0, 1, (4, 5)), aligned(-rng.random((3, 3)))

    def score(path):
        total, old = 0.0, []
        for frame, state in enumerate(path):
            new = np.log2([f for f in hz[frame, state] if f])
            pairings = [
                zip(a, b, strict=False)
                for a in itertools.permutations(old)
                for b in itertools.permutations(new)
            ]
            moving = min(sum(min(1.5, 4 * max(0, abs(a - b) - 0.05)) for a, b in pairs) for pairs in pairings)
            total, old = total + scores[frame, state] + jump[len(old), len(new)] - moving, new
        return total

    path = np.zeros(4, np.int64)
    decode(make_lattice(6, 5), Transitions(jump, 4.0, 0.05, 1.5), hz, scores, path)
    assert score(path) == pytest.approx(max(map(score, itertools.product(range(5), repeat=4))), abs=1e-4)


@pytest.mark.parametrize("hz", [40, 97.3, 440, 2100])
@pytest.mark.parametrize("cents_off", [-45, 45])
def test_refinement_recovers_the_cents(hz, cents_off):
    audio = tone(hz, 0.2, 8000).astype(np.float32)
    assert abs(cents(refined(audio, hz * 2 ** (cents_off / 1200), 0.0, make_harmonics()), hz)) < 0.2


def test_refinement_beside_a_second_voice():
    audio = (tone(120, 0.2, 8000) + tone(205, 0.2, 8000)).astype(np.float32)
    # From 29 cents off. The window's side lobes let up to 10 cents of so near a voice through.
    assert abs(cents(harmonics_hz(audio, 122.0, 203.0, make_harmonics()), 120)) < 10


@pytest.mark.parametrize("seed", range(5))
def test_harmonics_that_disagree_leave_a_good_pitch_alone(seed):
    rng, seconds = np.random.default_rng(seed), np.arange(1600) / 8000
    pulled = 220 * np.arange(1, 9)[:, None] * 2 ** (rng.permutation([-50, 30, 60, 90] * 2)[:, None] / 1200)
    audio = np.sin(2 * np.pi * (pulled * seconds + rng.random((8, 1)))).sum(axis=0).astype(np.float32)
    alone, weighed = (cents(f(audio, 220.0, 0.0, make_harmonics()), 220) for f in (harmonics_hz, refined))
    assert abs(weighed) < abs(alone) / 4


def test_track_ids_follow_contours_through_a_crossing():
    tracks, rng, seen = make_tracks(7), np.random.default_rng(0), set()
    for rising, falling in zip(np.geomspace(150, 250, 40), np.geomspace(245, 155, 40), strict=True):
        order = rng.permutation(2)
        tracks.voices["hz"][order] = tracks.voices["coarse_hz"][order] = rising, falling
        tracks.voices["confidence"] = tracks.voices["power"] = 1
        follow(tracks)
        seen.add(tuple(tracks.voices["track"][order]))
    assert seen in ({(7, 8)}, {(8, 7)})
