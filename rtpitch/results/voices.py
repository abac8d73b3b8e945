"""Sorts a recording's contours into two voices, by pitch alone."""

import numpy as np
from numpy.typing import NDArray

# With less overlap than this, second pitches are taken for echoes or mistakes around one voice.
_DUET_SHARE = 0.1


def sort_into_voices(hz: NDArray[np.float64], track_ids: NDArray[np.int64]) -> NDArray[np.float64]:
    """Reorder the two pitches of each frame so that a contour stays in one column.

    In a duet the lower voice is first. Otherwise the second column holds only what overlaps the first.
    """
    voiced = ~np.isnan(hz)
    if not voiced[:, 1].any():
        return hz.copy()
    previous = np.vstack([[-1, -1], track_ids[:-1]])
    stayed = (voiced & (track_ids == previous)).any(axis=1)
    crossed = (voiced & (track_ids == previous[:, ::-1])).any(axis=1)
    hz = swap(hz, np.cumsum(crossed) % 2 == 1)
    # Contours chained by overlaps make a passage, whose two columns can only be swapped as a whole.
    passage = np.cumsum(~(stayed | crossed))
    both = voiced.all(axis=1)
    if both.sum() >= _DUET_SHARE * voiced[:, 0].sum():
        octaves = np.log2(hz)
        low, high = np.median(np.sort(octaves[both]), axis=0)
        belongs_second = np.nan_to_num(np.abs(octaves - low) - np.abs(octaves - high))
    else:
        belongs_second = np.where(np.isnan(hz), 0.0, -1.0)
    gain = np.bincount(passage, weights=belongs_second[:, 0] - belongs_second[:, 1])
    return swap(hz, gain[passage] > 0)


def swap(hz: NDArray[np.float64], rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    return np.where(rows[:, None], hz[:, ::-1], hz)
