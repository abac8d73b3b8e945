"""Fits the mask network to the gains that would best recover each pitch's source."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from rtpitch.casa.cues import BANDS, SPREAD
from rtpitch.casa.masker import Model
from rtpitch.casa.network import CONTEXT, WIDTHS
from training.separation.perceptrons import Perceptron, minimise
from training.separation.scenes import Scene, owners, study

_CELLS_A_FRAME, _BATCH = 24, 192
# An error counts as the cell's power to this exponent. SI-SDR would have 1, and neglect the quiet channels.
_EMPHASIS = 0.75


class Examples(NamedTuple):
    """Voiced frames, each with a few cells drawn in favour of the loud ones."""

    frame: np.ndarray
    slot: np.ndarray
    present: np.ndarray  # (frame, slot)
    cells: np.ndarray  # (frame, draw)
    shared: np.ndarray  # (frame, draw, cue)
    pitch: np.ndarray  # (frame, draw, slot, cue)
    target: np.ndarray  # (frame, draw, slot)
    weight: np.ndarray  # (frame, draw)


def _examples(rng: Generator, scene: Scene, model: Model) -> Examples:
    seen = study(scene, model)
    cues, rows = seen.cues, np.flatnonzero(seen.cues.hz[:, 0])
    importance = (seen.power[rows] / seen.power.sum(axis=1).mean()) ** _EMPHASIS
    chance = importance**0.7
    chance /= chance.sum(axis=1, keepdims=True)
    draws = (np.arange(_CELLS_A_FRAME) + rng.random((len(rows), 1))) / _CELLS_A_FRAME
    cells = (chance.cumsum(axis=1)[:, None, :-1] < draws[..., None]).sum(axis=2)
    targets = np.take_along_axis(seen.shares, owners(scene, seen)[..., None], axis=1)
    weight = np.take_along_axis(importance / chance, cells, axis=1)
    return Examples(
        cues.frame[rows].astype(np.float16),
        cues.slot[rows].astype(np.float16),
        cues.hz[rows] > 0,
        cells.astype(np.int16),
        cues.shared[rows[:, None], :, cells].astype(np.float16),
        cues.pitch[rows[:, None], :, :, cells].astype(np.float16),
        targets[rows[:, None], :, cells].clip(-1, 2).astype(np.float16),
        (weight / weight.mean()).astype(np.float32),
    )


def collect(scenes: Iterable[Scene], model: Model, seed: int) -> Examples:
    rng = np.random.default_rng(seed)
    return Examples(
        *map(np.concatenate, zip(*(_examples(rng, scene, model) for scene in scenes), strict=True))
    )


class MaskNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.context, self.cell = Perceptron(*WIDTHS["context"]), Perceptron(*WIDTHS["cell"])
        self._spread = torch.from_numpy(SPREAD.T.copy())

    def forward(
        self, frame: Tensor, slot: Tensor, present: Tensor, cells: Tensor, shared: Tensor, pitch: Tensor
    ) -> Tensor:
        rows, slots = torch.nonzero(present, as_tuple=True)
        bands = self.context(torch.cat([frame[rows], slot[rows, slots], slot[rows, 1 - slots]], 1))
        context = self._spread[cells[rows].long()] @ bands.view(-1, CONTEXT, BANDS).transpose(1, 2)
        cues = torch.cat([shared[rows], pitch[rows, :, slots], pitch[rows, :, 1 - slots], context], 2)
        odds = torch.zeros(*cells.shape, 2)
        odds[rows, :, slots] = self.cell(cues)[..., 0].clamp(-30, 30).exp()
        return odds / (1 + odds.sum(2, keepdim=True))


def fit_masks(examples: Examples, steps: int) -> dict[str, np.ndarray]:
    network, tensors = MaskNetwork(), [torch.from_numpy(array) for array in examples]

    def loss() -> Tensor:
        rows = torch.randint(len(examples.frame), (_BATCH,))
        *cues, target, weight = (tensor.index_select(0, rows).float() for tensor in tensors)
        return (weight[..., None] * cues[2][:, None] * (network(*cues) - target) ** 2).mean()

    return minimise(network, loss, steps, decay=0.05)
