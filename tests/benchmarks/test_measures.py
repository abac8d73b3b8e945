import numpy as np
import pytest

from benchmarks.measures import measure, measure_music, on_grid


def test_one_talker():
    reference = np.array([100, 100, 100, 100, 0, 0, 0, 0, -1, -1])
    estimate = np.zeros((10, 2))
    estimate[:5] = [[102, 0], [96, 0], [200, 100], [0, 0], [150, 0]]
    estimate[8] = 300  # uncertain, so it counts for nothing
    expected = {"error": 37.5, "voicing": 25, "gross": 100 / 3, "fine": 3, "found": 75, "ghost": 12.5}
    assert measure(reference, estimate) == pytest.approx(expected)


def test_two_talkers():
    reference = np.array([[100, 200], [100, 200], [0, 200], [100, 200], [0, 0], [100, -1]])
    estimate = np.array([[200, 100], [100, 0], [200, 90], [115, 200], [0, 0], [0, 0]])
    expected = {"error": 40, "missed": 20, "extra": 20, "fine": 2.5, "found": 600 / 7, "both": 100 / 3}
    assert measure(reference, estimate) == pytest.approx(expected)


def test_one_estimate_cannot_stand_for_two_talkers():
    scores = measure(np.array([[100, 105]]), np.array([[102, 300]]))
    assert (scores["error"], scores["found"], scores["both"]) == (100, 100, 0)


def test_in_music_a_unison_is_one_pitch_and_a_ghost_is_an_error():
    reference = np.array([[220, 221], [220, 0], [220, 330], [220, 330], [0, 0], [220, -1]])
    estimate = np.array([[220, 0], [220, 440], [330, 220], [220, 345], [0, 0], [0, 0]])
    expected = {"error": 40, "missed": 0, "extra": 20, "found": 500 / 6, "cents50": 0, "cents90": 38.5}
    assert measure_music(reference, estimate) == pytest.approx(expected, abs=0.1)


def test_the_grid_takes_the_nearest_row_within_a_hop():
    estimate = on_grid(np.array([0.012, 0.026, 0.068]), np.array([100, 200, 300]), 9)
    assert estimate.tolist() == [[hz, 0] for hz in (0, 100, 200, 200, 0, 0, 300, 300, 0)]
    assert not on_grid(np.zeros(0), np.zeros(0), 3).any()
