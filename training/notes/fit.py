"""The boundary network in PyTorch, and its training."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from rtpitch.music.cues import CUE_COUNT
from rtpitch.music.network import LAG_FRAMES, MEMORY_FRAMES, SHAPES, Weights

_EXCERPTS, _EXCERPT_FRAMES = (14, 10), 200  # from each pool, in each step
_ONSET_WEIGHT = 3.0

Pool = tuple[np.ndarray, np.ndarray]
"""The cues and targets of many lines, end to end."""


def make_network() -> nn.Sequential:
    layers: list[nn.Module] = []
    inputs = CUE_COUNT
    for taps, dilation, width in SHAPES:
        convolution = nn.Conv1d(inputs, width, taps, dilation=dilation)
        nn.init.kaiming_normal_(convolution.weight)
        layers += [convolution, nn.ReLU()]
        inputs = width
    return nn.Sequential(*layers, nn.Conv1d(inputs, 2, 1))


def _excerpts(rng: Generator, pool: Pool, count: int) -> Pool:
    cues, targets = pool
    span = np.arange(MEMORY_FRAMES + _EXCERPT_FRAMES)
    rows = rng.integers(len(cues) - len(span), size=(count, 1)) + span
    return cues[rows], targets[rows[:, MEMORY_FRAMES:] - LAG_FRAMES]


def fit(rng: Generator, pools: Sequence[Pool], steps: int) -> Weights:
    torch.manual_seed(int(rng.integers(1 << 31)))
    network = make_network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=steps, pct_start=0.1)
    emphasis = torch.tensor([[_ONSET_WEIGHT], [1.0]])
    for _ in range(steps):
        batches = zip(*(_excerpts(rng, *share) for share in zip(pools, _EXCERPTS, strict=True)), strict=True)
        cues, targets = (torch.from_numpy(np.concatenate(batch)).transpose(1, 2) for batch in batches)
        loss = nn.functional.binary_cross_entropy_with_logits(network(cues), targets, emphasis)
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        optimiser.step()
        schedule.step()
    return export(network)


def export(network: nn.Sequential) -> Weights:
    weights = {}
    for number, layer in enumerate(layer for layer in network if isinstance(layer, nn.Conv1d)):
        assert layer.bias is not None
        weights[f"kernel{number}"] = layer.weight.detach().transpose(1, 2).flatten(1).numpy().copy()
        weights[f"bias{number}"] = layer.bias.detach().numpy()
    return weights
