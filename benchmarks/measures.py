"""The accuracy measures, in percent, on arrays with one row for each 10 ms frame.

A reference has one column for each talker: Hz, 0 where the talker is unvoiced, -1 where that is uncertain.
An estimate has two columns: Hz, strongest first, 0 for none. Frames with an uncertain talker are left out.
"""

import numpy as np

HOP_S = 0.01
GROSS = 0.2  # a pitch further off than this share of the truth is wrong
CLOSE = 0.1
IN_TUNE_CENTS = 50  # music is judged to half a semitone


def on_grid(times: np.ndarray, hz: np.ndarray, frames: int) -> np.ndarray:
    """An estimate of `frames` rows from one or two columns of Hz stamped with any rising `times` in seconds.

    Each frame takes the nearest row, or no pitch if that is more than a hop away.
    """
    estimate = np.zeros((frames, 2))
    if len(times):
        columns = np.reshape(hz, (len(times), -1))
        wanted = HOP_S * np.arange(frames)
        rows = np.searchsorted((times[:-1] + times[1:]) / 2, wanted)
        near = np.abs(times[rows] - wanted) <= HOP_S + 1e-9
        estimate[near, : columns.shape[1]] = columns[rows[near]]
    return estimate


def measure(reference: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    """The one-talker or the two-talker measures, by the number of reference columns."""
    reference = np.reshape(reference, (len(estimate), -1))
    certain = reference.min(axis=1) >= 0
    if reference.shape[1] == 1:
        return _one_talker(reference[certain, 0], estimate[certain])
    return _two_talkers(reference[certain], estimate[certain])


def _one_talker(truth: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    offsets = _offsets(truth[:, None], estimate)
    first = offsets[:, 0]
    voiced, reported = truth > 0, estimate[:, 0] > 0
    right = np.where(voiced, first <= GROSS, ~reported)
    return {
        "error": _percent(~right),
        "voicing": _percent(voiced ^ reported),
        "gross": _percent(first[voiced & reported] > GROSS),
        "fine": _percent(first[first <= GROSS]),
        "found": _percent(offsets.min(axis=1)[voiced] <= GROSS),
        "ghost": _percent(estimate[:, 1] > 0),
    }


def _two_talkers(truth: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    # Each estimate may stand for one talker only: take the pairing with fewer misses, then the closer one.
    pairings = np.stack([_offsets(truth, estimate), _offsets(truth, estimate[:, ::-1])])
    costs = np.where(pairings > GROSS, 1 + GROSS, pairings).sum(axis=2)
    offsets = pairings[costs.argmin(axis=0), np.arange(len(truth))]
    voiced = truth > 0
    surplus = np.count_nonzero(estimate > 0, axis=1) - np.count_nonzero(voiced, axis=1)
    return {
        "error": _percent((surplus != 0) | (voiced & (offsets > GROSS)).any(axis=1)),
        "missed": _percent(surplus < 0),
        "extra": _percent(surplus > 0),
        "fine": _percent(offsets[offsets <= GROSS]),
        "found": _percent(pairings.min(axis=0)[voiced] <= GROSS),
        "both": _percent(offsets[voiced.all(axis=1)].max(axis=1) <= CLOSE),
    }


def measure_music(reference: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    """The measures for singing and playing: a false second pitch is an error, and a unison is one pitch."""
    certain = np.reshape(reference, (len(estimate), -1)).min(axis=1) >= 0
    truth = np.zeros((certain.sum(), 2))
    truth[:, : reference.size // len(estimate)] = np.reshape(reference, (len(estimate), -1))[certain]
    truth[_cents(truth[:, 0], truth[:, 1]) <= IN_TUNE_CENTS, 1] = 0
    estimate = estimate[certain]
    pairings = np.stack([_cents(truth, estimate), _cents(truth, estimate[:, ::-1])])
    misses = (pairings > IN_TUNE_CENTS).sum(axis=2)
    costs = 20 * misses + np.minimum(pairings / IN_TUNE_CENTS, 2).sum(axis=2)  # fewest misses, then closest
    cents = pairings[costs.argmin(axis=0), np.arange(len(truth))]
    voiced, near = truth > 0, cents[cents <= 3 * IN_TUNE_CENTS]
    surplus = np.count_nonzero(estimate > 0, axis=1) - np.count_nonzero(voiced, axis=1)
    median, high = np.percentile(near, [50, 90]) if near.size else (0, 0)
    return {
        "error": _percent((surplus != 0) | (voiced & (cents > IN_TUNE_CENTS)).any(axis=1)),
        "missed": _percent(surplus < 0),
        "extra": _percent(surplus > 0),
        "found": _percent(cents[voiced] <= IN_TUNE_CENTS),
        "cents50": float(median),
        "cents90": float(high),
    }


def _cents(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Distance from the truth; infinite unless both have a pitch."""
    return 1200 * np.abs(np.log2(_ratios(truth, estimate)))


def _ratios(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    both = (truth > 0) & (estimate > 0)
    return np.divide(estimate, truth, out=np.full(estimate.shape, np.inf), where=both)


def _offsets(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Relative distance from the truth; infinite unless both have a pitch."""
    return np.abs(_ratios(truth, estimate) - 1)


def _percent(values: np.ndarray) -> float:
    return 100 * float(values.mean()) if values.size else 0.0


def right_pitches(reference: np.ndarray, estimate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which pitches of an estimate can be judged, and which match a talker that the stronger did not take."""
    near = _offsets(reference[:, None, :], estimate[:, :, None] * np.ones(reference.shape[1])) <= GROSS
    right = near.sum(axis=2) > 0
    right[:, 1] &= ~right[:, 0] | (near.any(axis=1).sum(axis=1) == 2)
    return (estimate > 0) & (reference >= 0).all(axis=1, keepdims=True), right
