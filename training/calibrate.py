"""Chooses the decoder's constants, and fits the confidence, on talkers that the network never trained on."""

import numpy as np
import torch
from scipy import optimize, special

from benchmarks.measures import measure, right_pitches
from rtpitch.compiler.jit import Floats, kernel
from rtpitch.config import TrackerConfig
from rtpitch.decode.viterbi import Lattice, make_lattice, trace
from rtpitch.methods.fusion.states import (
    MOST_STATES,
    Beliefs,
    Constants,
    Scoring,
    design_scoring,
    make_beliefs,
    update_states,
)
from rtpitch.tracker import settle
from training.corpus import UNCERTAIN
from training.examples import evidence_of
from training.mixtures import Mixer
from training.model import Network

_START = Constants(0.0, 0.4, -0.8, 1.4, 0.9, 6.0, 2.0, 0.0, 0.5, 0.5)
_SEARCH_STEPS = {
    "one_bonus": 0.4,
    "two_bonus": 0.4,
    "unison_bonus": 0.6,
    "share_weight": 0.4,
    "switch_cost": 0.4,
    "move_slope": 2.0,
    "move_cap": 0.8,
}
_SETTINGS = settle(TrackerConfig())
_LATENCY_HOPS = _SETTINGS.latency_hops
_MOST_GHOSTS = 0.4  # percent of a clean talker's frames


@kernel
def _decode(
    scoring: Scoring, beliefs: Beliefs, lattice: Lattice, pitch: Floats, count: Floats, out: Floats
) -> None:
    for hop in range(len(pitch)):
        update_states(scoring, beliefs, pitch[hop], count[hop], lattice, hop + 1)
        frame = hop + 1 - scoring.settings.latency_hops
        if frame >= 0:
            row, state = frame % len(lattice.size), trace(lattice, frame)
            for voice in range(lattice.voices[row, state]):
                out[0, frame, voice] = lattice.hz[row, state, voice]
                out[1, frame, voice] = lattice.confidence[row, state, voice]


def _with_edges(labels: np.ndarray) -> np.ndarray:
    """An uncertain frame beside a voiced one counts as voiced: a vote of trackers cuts contours short."""
    before, after = np.pad(labels, ((1, 0), (0, 0)))[:-1], np.pad(labels, ((0, 1), (0, 0)))[1:]
    beside = np.maximum(before, after)
    return np.where((labels < 0) & (beside > 0), beside, labels)


def _joined(scenes: list[np.ndarray]) -> np.ndarray:
    labels = np.stack(scenes)
    labels[:, -_LATENCY_HOPS:] = UNCERTAIN  # these frames would be judged by the next scene
    return np.concatenate(list(labels))


class Trial:
    """The network's output on held-out scenes, end to end, ready to be decoded with any constants."""

    @torch.no_grad()
    def __init__(self, network: Network, scenes: list[tuple[Floats, np.ndarray]]) -> None:
        pitches, counts = [], []
        for audio, _ in scenes:
            pitch, count, _ = network(*(torch.from_numpy(part)[None] for part in evidence_of(audio)))
            pitches.append(pitch[0].transpose(1, 2).numpy())
            counts.append(count[0].flatten(1).numpy())
        self._pitch, self._count = np.ascontiguousarray(np.concatenate(pitches)), np.concatenate(counts)
        self.labels = _joined([_with_edges(labels) for _, labels in scenes])
        self.sure_labels = _joined([labels for _, labels in scenes])

    def decode(self, constants: Constants) -> Floats:
        """Hz and confidence, each as (frame, voice)."""
        out = np.zeros((2, len(self.labels), 2), np.float32)
        scoring = design_scoring(constants, _SETTINGS)
        _decode(
            scoring,
            make_beliefs(),
            make_lattice(_LATENCY_HOPS + 2, MOST_STATES),
            self._pitch,
            self._count,
            out,
        )
        return out


def _search(mixed: Trial, clean: Trial) -> Constants:
    def cost(constants: Constants) -> float:
        """Frame error, in which ghosts count too, and a fine for those in clean speech."""
        ghosts = measure(clean.labels[:, 0], clean.decode(constants)[0])["ghost"]
        return measure(mixed.labels, mixed.decode(constants)[0])["error"] + 2 * max(0, ghosts - _MOST_GHOSTS)

    best, least = _START, cost(_START)
    for scale in 1, 1, 0.5:
        for name, step in _SEARCH_STEPS.items():
            for direction in 1, -1:
                value = getattr(best, name) + direction * scale * step
                if value <= 0 and not name.endswith("bonus"):
                    continue
                tried = best._replace(**{name: value})
                if (error := cost(tried)) < least:
                    best, least = tried, error
                    break
    print(f"held-out frame error {least:.2f}%")
    return best


def _fit_confidence(trial: Trial, constants: Constants) -> Constants:
    """Logistic regression. Decoding with one small weight at a time reads out the two features."""
    probes = [
        trial.decode(
            constants._replace(confidence_bias=0.0, confidence_per_mass=mass, confidence_per_count=count)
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


def calibrate(network: Network, held_out: Mixer, scenes: int) -> Constants:
    rng = np.random.default_rng(2)
    mixed = Trial(network, [held_out.scene(rng, music_share=0.05) for _ in range(scenes)])
    talkers = (held_out.talker(rng) for _ in range(scenes // 4))
    clean = Trial(network, [(audio, hz[:, None]) for audio, hz in talkers])
    return _fit_confidence(mixed, _search(mixed, clean))
