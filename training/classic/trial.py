"""Scenes of talkers, and a classic method's frame error on them with any constants."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measures import measure
from rtpitch import methods
from rtpitch.rows import HZ
from rtpitch.tracker import Tracker
from training.material.corpus import Corpus
from training.scenes.mixer import Kind, Mixer, Recipe
from training.scenes.performers import Performers as Cast

RATE = 16_000
SCENE_HOPS = 500  # long enough for the slow gain and the count of talkers to settle

_ONE_TALKER: Recipe = {
    "clean": Kind(1, Cast.talker),
    "noise": Kind(2, Cast.talker, noise=1),
    "phone": Kind(1, Cast.talker, noise=1, phone=1),
    "room": Kind(1, Cast.talker, room=1),
}
_DUO = Kind(1, Cast.talkers, least_snr_db=5)
_ONE_OR_TWO: Recipe = {
    **_ONE_TALKER,
    "duo": _DUO,
    "duo noise": replace(_DUO, noise=1),
    "duo room": replace(_DUO, room=1),
}
RECIPES = dict.fromkeys(("wu", "jin", "ddf", "htc"), _ONE_OR_TWO) | {"mbsc": _ONE_TALKER}


class _TrialTracker(Tracker):
    def __init__(self, method: str, constants: Any) -> None:
        design: Any = methods.load(method).design  # that of a classic method also takes constants
        self._design_with = partial(design, constants=constants)
        super().__init__(RATE, method=method)

    def _model(self) -> Any:
        return self._design_with(self._settings)


class Trial:
    def __init__(self, method: str, corpus: Corpus, scenes: int, seed: int) -> None:
        mixer = Mixer(corpus, RECIPES[method], RATE, SCENE_HOPS)
        self._method = method
        self._scenes = [mixer.scene(np.random.default_rng([seed, number])) for number in range(scenes)]

    def error(self, constants: Any) -> float:
        """Frame error in percent, in which a false second pitch counts too."""
        found = []
        for scene in self._scenes:
            tracker = _TrialTracker(self._method, constants)
            found.append(np.vstack([tracker.process_rows(scene.audio), tracker.flush_rows()])[:, HZ])
        return measure(np.vstack([scene.hz for scene in self._scenes]), np.vstack(found))["error"]
