"""Fits the listener, the masks and the judge together, on many scenes that each advance a block at a step.

Every scene carries its own state and its own memory of the talkers, mistakes included, as a stream would.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from rtpitch.casa import network
from rtpitch.casa.cues import FRAME_CUES, STRAND_CUES
from training.optimiser import Soap
from training.separation.examples import Example
from training.separation.model import Carried, Model, remember, start

_STREAMS = 48
_LATE_SHARE = 0.3  # of scenes, which are joined part of the way through
_RATE, _WARM_UP, _DECAY = 4e-3, 0.02, 0.05
_GUIDED_SHARE = (
    0.25  # of the steps: until then some scenes remember the true talkers, to get the judge started
)
_ORDER_WEIGHT, _BOTH_WEIGHT = 0.2, 0.015  # the first is about what a wrong order costs in squared error
_CUE_SHIFT = 0.1  # added to the cues for a whole scene: there are too few talkers not to learn them by heart


class Losses(NamedTuple):
    masks: Tensor
    order: Tensor
    both: Tensor


class Streams:
    """Scenes in progress."""

    def __init__(self, count: int) -> None:
        self.carried = start(count)
        # Above 0 if the first talker in memory is mostly the first source. Either way round is right.
        self.match = torch.zeros(count)
        self.guided = torch.zeros(count, dtype=torch.bool)

    def restart(self, stream: int, guided: bool) -> None:
        for field, fresh in zip(self.carried, start(1), strict=True):
            field[stream] = fresh[0]
        self.match[stream], self.guided[stream] = 0, guided

    def advance(self, model: Model, block: Any) -> Losses:
        """`block` is as from `stack`."""
        reports, output, memory = model.listen(block.frame_cues, block.strand_cues, self.carried)
        gains = model.gains(
            reports, block.front, block.cell_frame, block.cell, block.cell_cues, block.harmonic
        )
        odds, traits = model.group(reports[..., : network.BOTH], block.pitched, block.octave, self.carried)
        straight = 1.0 - 2 * block.crossed
        truth = torch.where(self.match == 0, straight[:, 0], self.match.sign())[:, None] * straight
        both = functional.softplus((1 - 2 * block.both) * reports[..., network.BOTH].sum(dim=2))
        losses = Losses(
            (block.weight[..., None, None] * (gains - block.gain) ** 2).mean() * 2,
            (block.importance * functional.softplus(-truth * odds)).mean(),
            (both * block.pitched.all(dim=2)).mean(),
        )
        odds = odds.detach()
        lean = torch.where(self.guided[:, None], truth, (odds / 2).tanh())
        self.match += (lean * straight * traits[..., 0].sum(dim=2)).sum(dim=1)
        known = remember(self.carried.known, traits, lean)
        self.carried = Carried(output.detach().clone(), memory.detach().clone(), odds[:, -1].clone(), known)
        return losses


def stack(places: Sequence[tuple[Example, int]]) -> Any:
    """One block of each of some scenes, as an `Example` whose fields are tensors."""
    fields = zip(*([field[block] for field in example] for example, block in places), strict=True)
    tensors = (torch.from_numpy(np.stack(field)) for field in fields)
    return Example._make(each.float() if each.is_floating_point() else each.long() for each in tensors)


def _playlist(rng: Generator, examples: Sequence[Example]) -> Iterator[Example]:
    while True:
        yield from (examples[n] for n in rng.permutation(len(examples)))


def fit(model: Model, examples: Sequence[Example], steps: int, seed: int) -> Iterator[list[float]]:
    """Train, and yield the losses of each step."""
    rng, streams = np.random.default_rng(seed), Streams(_STREAMS)
    playlist, optimiser = _playlist(rng, examples), Soap(model.parameters(), _DECAY)
    scenes = [next(playlist) for _ in range(_STREAMS)]
    blocks = [int(rng.integers(len(scene.front))) for scene in scenes]  # so that they do not all end at once
    frame_shift, strand_shift = torch.zeros(_STREAMS, 1, FRAME_CUES), torch.zeros(_STREAMS, 1, 1, STRAND_CUES)
    streams.guided[:] = True
    for step in range(steps):
        progress = step / steps
        for stream in range(_STREAMS):
            if blocks[stream] == len(scenes[stream].front):
                scenes[stream] = next(playlist)
                late = rng.random() < _LATE_SHARE
                blocks[stream] = int(rng.integers(len(scenes[stream].front) // 2)) if late else 0
                streams.restart(stream, guided=rng.random() > progress / _GUIDED_SHARE)
                frame_shift[stream].normal_(0, _CUE_SHIFT)
                strand_shift[stream].normal_(0, _CUE_SHIFT)
        block = stack(list(zip(scenes, blocks, strict=True)))
        block.frame_cues.add_(frame_shift)
        block.strand_cues.add_(strand_shift)
        blocks = [number + 1 for number in blocks]
        losses = streams.advance(model, block)
        optimiser.zero_grad()
        (losses.masks + _ORDER_WEIGHT * losses.order + _BOTH_WEIGHT * losses.both).backward()
        optimiser.param_groups[0]["lr"] = _RATE * min(
            (step + 1) / (_WARM_UP * steps), 1, 1.5 * (1 - progress)
        )
        optimiser.step()
        yield [loss.item() for loss in losses]
