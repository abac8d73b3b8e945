"""Picks the cheapest tracker that gives what was asked for."""

from typing import Any

from rtpitch.tracker import Tracker


def make_tracker(
    sample_rate: int | None, *, masks: bool = False, talkers: bool = False, **options: Any
) -> Tracker:
    """A `MaskTracker` if masks or talkers are wanted, and otherwise a plain `Tracker`."""
    if not (masks or talkers):
        return Tracker(sample_rate, **options)
    from rtpitch.casa.tracker import MaskTracker  # plain tracking should not wait for these imports

    return MaskTracker(sample_rate, masks=masks, talkers=talkers, **options)
