"""Chooses the decoder's constants, and fits the confidence, on people that the network never trained on."""

import numpy as np
from scipy import optimize, special

from benchmarks.measures import measure, measure_music, right_pitches
from rtpitch.methods.fusion.states import Constants
from training.fusion.decoding import LATENCY_HOPS, Logits, decode
from training.fusion.model import Network
from training.material.voice import UNCERTAIN
from training.scenes.mixer import Mixer, Scene

_SEARCH_STEPS = (
    {"one_bonus": 0.3, "two_bonus": 0.3},  # together, they move only the line between some pitch and none
    {"two_bonus": 0.3},
    {"unison_bonus": 0.6},
    {"share_weight": 0.4},
    {"switch_cost": 0.4},
    {"move_slope": 2.0},
    {"move_cap": 0.8},
)
_PHANTOM_FINE = 0.5  # of an error, for a pitch while nobody sounds: it misleads more than a late onset
_SPEECH = "talker", "talkers"  # the kinds of scene that are judged to 20%, and not to half a semitone


def _with_edges(labels: np.ndarray) -> np.ndarray:
    """An uncertain frame beside a voiced one counts as voiced: a vote of trackers cuts speech short."""
    before, after = np.pad(labels, ((1, 0), (0, 0)))[:-1], np.pad(labels, ((0, 1), (0, 0)))[1:]
    beside = np.maximum(before, after)
    return np.where((labels < 0) & (beside > 0), beside, labels)


def _joined(scenes: list[np.ndarray]) -> np.ndarray:
    labels = np.stack(scenes)
    labels[:, -LATENCY_HOPS:] = UNCERTAIN  # these frames would be judged by the next scene
    return np.concatenate(list(labels))


class Trial:
    """The network's output on held-out scenes, end to end, ready to be decoded with any constants."""

    def __init__(self, network: Network, scenes: list[Scene]) -> None:
        self.logits = Logits.of(network, (scene.audio for scene in scenes))
        self.sure_labels = _joined([scene.hz for scene in scenes])
        self._speech_labels = _joined([_with_edges(scene.hz) for scene in scenes])
        self._is_speech = np.repeat([scene.kind in _SPEECH for scene in scenes], len(scenes[0].hz))

    def error(self, constants: Constants) -> float:
        """Frame error, in which a false second pitch counts too, and the fine for phantoms."""
        hz, speech = decode(self.logits, constants)[0], self._is_speech
        spoken = measure(self._speech_labels[speech], hz[speech])["error"]
        sung = measure_music(self.sure_labels[~speech], hz[~speech])["error"]
        phantoms = 100 * np.mean((hz[:, 0] > 0) & ~self.sure_labels.any(axis=1))
        return float(np.where(speech, spoken, sung).mean() + _PHANTOM_FINE * phantoms)


def _search(trial: Trial, start: Constants) -> Constants:
    best, least = start, trial.error(start)
    for scale in 1, 1, 0.5:
        for steps in _SEARCH_STEPS:
            for direction in 1, -1:
                values = {name: getattr(best, name) + direction * scale * by for name, by in steps.items()}
                if any(value <= 0 and not name.endswith("bonus") for name, value in values.items()):
                    continue
                tried = best._replace(**values)
                if (error := trial.error(tried)) < least:
                    best, least = tried, error
                    break
    print(f"held-out cost {least:.2f}")
    return best


def _fit_confidence(trial: Trial, constants: Constants) -> Constants:
    """Logistic regression. Decoding with one small weight at a time reads out the two features."""
    probes = [
        decode(
            trial.logits,
            constants._replace(confidence_bias=0.0, confidence_per_mass=mass, confidence_per_count=count),
        )
        for mass, count in ((0.1, 0.0), (0.0, 0.1))
    ]
    given, right = right_pitches(trial.sure_labels, probes[0][0])
    features = np.column_stack(
        [np.ones(given.sum()), *(10 * special.logit(probe[1][given]) for probe in probes)]
    )
    signs = np.where(right[given], 1, -1)
    fitted = optimize.minimize(
        lambda weights: np.mean(np.logaddexp(0, -signs * (features @ weights))), np.zeros(3)
    )
    bias, mass, count = map(float, fitted.x)
    return constants._replace(confidence_bias=bias, confidence_per_mass=mass, confidence_per_count=count)


def calibrate(network: Network, held_out: Mixer, scenes: int, start: Constants) -> Constants:
    trial = Trial(network, [held_out.scene(np.random.default_rng([2, number])) for number in range(scenes)])
    return _fit_confidence(trial, _search(trial, start))
