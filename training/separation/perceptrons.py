"""The PyTorch side of `rtpitch.casa.network`'s perceptrons, and the loop that fits them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn


class Perceptron(nn.ModuleList):
    def __init__(self, *widths: int) -> None:
        super().__init__(nn.Linear(*pair) for pair in pairwise(widths))

    def forward(self, rows: Tensor) -> Tensor:
        for depth, layer in enumerate(self):
            rows = layer(rows.relu_() if depth else rows)
        return rows


def minimise(model: nn.Module, loss: Callable[[], Tensor], steps: int, decay: float) -> dict[str, np.ndarray]:
    """The model's weights after so many steps, each on a fresh `loss()`."""
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=steps, pct_start=0.1)
    recent = []
    for step in range(1, steps + 1):
        optimiser.zero_grad()
        value = loss()
        value.backward()
        optimiser.step()
        schedule.step()
        recent.append(value.item())
        if step % max(1, steps // 5) == 0:
            print(f"step {step}: loss {np.mean(recent):.4f}", flush=True)
            recent.clear()
    return export(model)


def export(model: nn.Module) -> dict[str, np.ndarray]:
    return {name: tensor.numpy().copy() for name, tensor in model.state_dict().items()}
