"""SOAP (Vyas and others, 2024): Adam in the eigenbasis of each matrix's gradient covariances.

The matrices here are so small that the rotations cost almost nothing beside a training step.
"""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _VARIANCE_MEMORY, _BASIS_MEMORY = 0.95, 0.99, 0.99
_STEPS_A_BASIS = 20


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[torch.Tensor], weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.ndim == 2:
                    parameter *= 1 - group["lr"] * group["weight_decay"]
                slope = parameter.grad.reshape(len(parameter), -1)
                parameter -= group["lr"] * _direction(self.state[parameter], slope).view(parameter.shape)


def _direction(state: dict[str, Any], slope: torch.Tensor) -> torch.Tensor:
    if not state:
        state.update(count=0, mean=torch.zeros_like(slope), variance=torch.zeros_like(slope))
        for axis, size in enumerate(slope.shape):
            state[f"covariance{axis}"], state[f"basis{axis}"] = torch.zeros(size, size), torch.eye(size)
    state["count"] += 1
    count = state["count"]
    left, right = state["basis0"], state["basis1"]
    state["mean"].lerp_(slope, 1 - _MOMENTUM)
    state["variance"].lerp_((left.T @ slope @ right) ** 2, 1 - _VARIANCE_MEMORY)
    mean = left.T @ state["mean"] @ right / (1 - _MOMENTUM**count)
    spread = (state["variance"] / (1 - _VARIANCE_MEMORY**count)).sqrt()
    direction = left @ (mean / (spread + 1e-9)).clamp(-2, 2) @ right.T
    for axis, rows in enumerate((slope, slope.T)):
        covariance = state[f"covariance{axis}"].lerp_(rows @ rows.T, 1 - _BASIS_MEMORY)
        if count % _STEPS_A_BASIS == 0:  # one power iteration follows the slowly turning eigenvectors
            basis = state[f"basis{axis}"]
            turned = covariance @ basis + 1e-7 * covariance.trace() * basis
            order = (basis * turned).sum(0).argsort(descending=True)
            state["variance"] = state["variance"].index_select(axis, order)
            state[f"basis{axis}"] = torch.linalg.qr(turned[:, order])[0]
    return direction
