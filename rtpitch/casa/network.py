"""Two small networks: from cues to masks, and from a masked spectrum to its timbre.

Both treat the two slots alike. `training.separation` makes their weights.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from rtpitch.casa.cues import BANDS, SPREAD, Cues, compressed, in_bands, octaves
from rtpitch.casa.spectra import DC_BINS, LEAST_POWER
from rtpitch.dsp.jit import Floats

CONTEXT = 6  # numbers that the view of the whole frame hands to the cells of each band
DEPTHS = {"context": 3, "cell": 4, "timbre": 3}

Weights = Mapping[str, Floats]


@cache
def trained() -> Weights:
    with files("rtpitch.casa").joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return dict(stored)


def _perceptron(weights: Weights, name: str, columns: Floats) -> Floats:
    for layer in range(DEPTHS[name]):
        if layer:
            np.maximum(columns, 0, out=columns)
        columns = weights[f"{name}.{layer}.weight"] @ columns
        columns += weights[f"{name}.{layer}.bias"][:, None]
    return columns


def estimate_masks(weights: Weights, cues: Cues) -> Floats:
    """(frame, slot, cell): each pitch's share of each cell. The rest of it belongs to neither."""
    rows, slots = np.nonzero(cues.hz)
    overview = np.concatenate([cues.frame[rows], cues.slot[rows, slots], cues.slot[rows, 1 - slots]], axis=1)
    context = _perceptron(weights, "context", overview[..., None]).reshape(-1, CONTEXT, BANDS) @ SPREAD
    parts = [cues.shared[rows], cues.pitch[rows, slots], cues.pitch[rows, 1 - slots], context]
    odds = np.zeros((len(cues.hz), 2, cues.power.shape[1]), np.float32)
    odds[rows, slots] = np.exp(
        _perceptron(weights, "cell", np.concatenate(parts, axis=1))[:, 0].clip(-30, 30)
    )
    odds[..., :DC_BINS] = 0
    return odds / (1 + odds.sum(axis=1, keepdims=True))


def timbre_cues(cues: Cues, masks: Floats) -> Floats:
    """(frame, slot, 2 BANDS + 1): each masked spectrum's shape, its share of each band, and its pitch."""
    power = cues.power[:, None]
    own = in_bands(masks**2 * power) + LEAST_POWER
    shape = compressed(own / own.sum(axis=-1, keepdims=True)) - 1
    share = own / (in_bands(power) + LEAST_POWER)
    return np.concatenate([2 * shape, share, octaves(cues.hz)[..., None]], axis=-1)


def estimate_timbres(weights: Weights, cues: Floats) -> Floats:
    """(frame, slot, dimension): points that lie close together for one talker."""
    return _perceptron(weights, "timbre", cues[..., None])[..., 0]
