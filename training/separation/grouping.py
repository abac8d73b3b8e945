"""Fits the timbre network, then tunes the grouping rules on the separation that they lead to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rtpitch.casa.grouping import LOUDNESS, OCTAVE, Rules, group, make_groups
from rtpitch.casa.masker import Model
from rtpitch.casa.network import WIDTHS
from training.separation.perceptrons import Perceptron, minimise
from training.separation.scenes import Scene, owners, study

_SCENES_A_STEP, _DRAWS = 16, 96
_CUE_NOISE = 0.15
_WANTED_LEAK_DB = -28  # of one talker into the second output
_PULL_TO_START = 0.04  # or rules that these scenes hardly test would drift
# When two talkers are declared. Short scenes would favour haste, and splitting a lone talker is rare in them.
_FIXED_RULES = ("duet_overlap", "duet_octaves", "duet_mass")
_POPULATION, _ELITE, _SCENES_A_GENERATION = 20, 7, 50


class Record(NamedTuple):
    """A scene once it is masked, with enough sums to give the SI-SDR of any grouping."""

    kind: str
    heard: np.ndarray  # (hop, slot, column)
    cues: np.ndarray  # (hop, slot, timbre cue)
    owners: np.ndarray  # (hop, slot)
    energy: np.ndarray  # (hop, slot)
    products: np.ndarray  # (hop, slot, source): of the masked spectrum with the source's
    source_energy: np.ndarray


def record(scene: Scene, model: Model) -> Record:
    seen = study(scene, model)
    masks, passed = seen.masks, seen.masks * seen.power[:, None]
    return Record(
        scene.kind,
        seen.heard,
        seen.timbre_cues,
        owners(scene, seen),
        (passed * masks).sum(axis=2),
        passed @ seen.shares.swapaxes(1, 2),
        seen.source_power.sum(axis=(0, 2)),
    )


def fit_timbre(records: Sequence[Record], steps: int) -> dict[str, np.ndarray]:
    """Teach it to put each frame nearer to the mean of its own talker than to that of the other.

    The records are given the new timbres.
    """
    talkers = [
        [torch.from_numpy(r.cues[(r.owners == n) & (r.heard[..., LOUDNESS] > 0.005)]) for n in range(2)]
        for r in records
        if r.kind != "music"
    ]
    pairs = [pair for pair in talkers if min(map(len, pair)) >= _DRAWS]
    model = nn.ModuleDict({"timbre": Perceptron(*WIDTHS["timbre"])})
    side = torch.tensor([-1.0, 1.0])[:, None]

    def loss() -> Tensor:
        chosen = [pairs[n] for n in torch.randint(len(pairs), (_SCENES_A_STEP,)).tolist()]
        cues = torch.stack([rows[torch.randint(len(rows), (_DRAWS,))] for pair in chosen for rows in pair])
        cues = cues.view(_SCENES_A_STEP, 2, _DRAWS, -1)
        # A shift for each scene and for each talker: there are too few talkers not to learn them by heart.
        cues += _CUE_NOISE * torch.randn(_SCENES_A_STEP, 1, 1, cues.shape[-1])
        cues += _CUE_NOISE / 3 * torch.randn(_SCENES_A_STEP, 2, 1, cues.shape[-1])
        known, asked = model["timbre"](cues).chunk(2, dim=2)
        first, second = known.mean(dim=2, keepdim=True).chunk(2, dim=1)
        return functional.softplus(-side * ((asked - (first + second) / 2) * (second - first)).sum(-1)).mean()

    weights = minimise(model, loss, steps, decay=0.1)
    with torch.no_grad():
        for one in records:
            one.heard[..., OCTAVE + 1 :] = model["timbre"](torch.from_numpy(one.cues)).numpy()
    return weights


def merit(one: Record, rules: Rules) -> float:
    """In dB: the mean SI-SDR of two sources, or less than 0 for a lone one that leaks."""
    voices = np.zeros(one.energy.shape, np.int64)
    group(rules, make_groups(), one.heard, voices)
    chosen = np.stack([1 - voices.ravel(), voices.ravel()]).astype(np.float32)
    energy = chosen @ one.energy.ravel() + 1e-12
    if not one.source_energy[1]:
        return min(0.0, _WANTED_LEAK_DB - 10 * np.log10(energy.min() / energy.max()))
    wanted = (chosen @ one.products.reshape(-1, 2)) ** 2 / one.source_energy
    ratios_db = 10 * np.log10((wanted / np.maximum(energy[:, None] - wanted, 1e-12)).clip(0.1, 30))
    return max(np.trace(ratios_db), np.trace(ratios_db[::-1])) / 2


def tune_rules(records: Sequence[Record], generations: int, seed: int) -> Rules:
    """An evolution strategy on the rules' logarithms."""
    rng = np.random.default_rng(seed)
    start = centre = np.log(Rules())
    free = [name not in _FIXED_RULES for name in Rules._fields]
    for spread in np.geomspace(0.5, 0.2, generations):
        steps = spread * rng.standard_normal((_POPULATION // 2, len(centre))) * free
        trials = centre + np.vstack([steps, -steps])
        some = [records[n] for n in rng.permutation(len(records))[:_SCENES_A_GENERATION]]
        merits = [np.mean([merit(one, Rules(*np.exp(trial).tolist())) for one in some]) for trial in trials]
        centre = trials[np.argsort(merits)[-_ELITE:]].mean(axis=0)
        centre += _PULL_TO_START * (start - centre)
    return Rules(*np.exp(centre).tolist())
