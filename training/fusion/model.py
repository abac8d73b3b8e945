"""The network of `rtpitch.methods.fusion.network`, in PyTorch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rtpitch.methods.fusion.evidence import BANDS, BINS, MAPS
from rtpitch.methods.fusion.network import AGES, CONTEXT_BEFORE, DELAYS, MEAN_GAIN, MEMORY, REGIONS, SPACINGS
from rtpitch.methods.fusion.states import Constants
from rtpitch.methods.fusion.winograd import WIDTH
from training.fusion.convolution import Convolution

Memory = tuple[Tensor, Tensor]

_AFFINE = "summarise", "spread", "count_hidden", "count_heads"  # stored with the bias as a last row


def load_start() -> tuple[dict[str, np.ndarray], Constants]:
    """The weights that training starts from: those of release 0.1.0, which knew read speech and tones."""
    with np.load(Path(__file__).with_name("start.npz")) as stored:
        return dict(stored), Constants(*stored["constants"].tolist())


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Linear(MAPS, WIDTH)
        self.bin_bias = nn.Parameter(torch.zeros(BINS, WIDTH))
        self.changes = nn.ParameterList(torch.zeros(2 * 3 * WIDTH, WIDTH) for _ in DELAYS)
        self.layer_bias = nn.ParameterList(torch.zeros(WIDTH) for _ in DELAYS)
        self.summarise = nn.Linear(REGIONS * WIDTH + BANDS, MEMORY)
        self.lstm = nn.LSTM(MEMORY, MEMORY, batch_first=True)
        self.spread = nn.Linear(MEMORY, REGIONS * WIDTH)
        self.heads = nn.Linear(WIDTH, len(AGES))
        self.count_hidden = nn.Linear(2 * WIDTH + MEMORY, MEMORY)
        self.count_heads = nn.Linear(MEMORY, 3 * len(AGES))

    @classmethod
    @torch.no_grad()
    def from_arrays(cls, stored: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `export`."""
        network, arrays = cls(), {name: torch.from_numpy(array) for name, array in stored.items()}
        state = {
            "stem.weight": arrays["stem"].T,
            "bin_bias": arrays["bin_bias"],
            "stem.bias": torch.zeros(WIDTH),
            "lstm.weight_ih_l0": arrays["gates"][:MEMORY].T,
            "lstm.weight_hh_l0": arrays["gates"][MEMORY:-1].T,
            "lstm.bias_ih_l0": arrays["gates"][-1],
            "lstm.bias_hh_l0": torch.zeros(4 * MEMORY),
            "heads.weight": arrays["heads"].T,
            "heads.bias": arrays["head_bias"],
        }
        for name in _AFFINE:
            state[f"{name}.weight"], state[f"{name}.bias"] = arrays[name][:-1].T, arrays[name][-1]
        for layer in range(len(DELAYS)):
            state[f"changes.{layer}"] = (arrays["layers"][layer] - network.taps(layer)).view(-1, WIDTH)
            state[f"layer_bias.{layer}"] = arrays["layer_bias"][layer]
        network.load_state_dict(state)
        return network

    def taps(self, layer: int) -> Tensor:
        """A layer's weights with its residual connection folded in, which then costs nothing to run."""
        identity = torch.zeros(2, 3, WIDTH, WIDTH)
        identity[0, 1] = torch.eye(WIDTH)
        return identity + self.changes[layer].view(identity.shape)

    def forward(
        self, maps: Tensor, bands: Tensor, memory: Memory | None = None
    ) -> tuple[Tensor, Tensor, Memory]:
        """From (clip, hop, bin, map) to what each hop adds: (clip, hop, age, bin or count)."""
        clips, hops = maps.shape[:2]
        hidden = (maps @ self.stem.weight.T).add_(self.stem.bias + self.bin_bias).relu_()
        for layer, (delay, spacing) in enumerate(zip(DELAYS, SPACINGS, strict=True)):
            if layer == CONTEXT_BEFORE:
                pooled = _maxima(hidden, BINS // REGIONS).reshape(clips, hops, -1)
                summary = self.summarise(torch.cat([pooled, bands], -1)).relu()
                remembered, new_memory = self.lstm(summary, memory)
                context = summary + remembered
                bias = self.spread(context).view(clips, hops, REGIONS, 1, WIDTH)
                hidden = (hidden.view(clips, hops, REGIONS, -1, WIDTH) + bias).view(hidden.shape)
            hidden = Convolution.apply(hidden, self.taps(layer), self.layer_bias[layer], delay, spacing)
        overview = torch.cat(
            [_maxima(hidden, BINS)[:, :, 0], hidden.sum(2) * (MEAN_GAIN / BINS), context], -1
        )
        counts = self.count_heads(self.count_hidden(overview).relu()).view(clips, hops, len(AGES), 3)
        return self.heads(hidden).transpose(2, 3), counts, new_memory

    @torch.no_grad()
    def export(self) -> dict[str, np.ndarray]:
        """The arrays that `prepare_weights` takes."""
        lstm = dict(self.lstm.named_parameters())
        arrays = {
            "stem": self.stem.weight.T,
            "bin_bias": self.stem.bias + self.bin_bias,
            "layers": torch.stack([self.taps(layer) for layer in range(len(DELAYS))]),
            "layer_bias": torch.stack(list(self.layer_bias)),
            "gates": torch.vstack(
                [lstm["weight_ih_l0"].T, lstm["weight_hh_l0"].T, lstm["bias_ih_l0"] + lstm["bias_hh_l0"]]
            ),
            "heads": self.heads.weight.T,
            "head_bias": self.heads.bias,
        }
        for name in _AFFINE:
            arrays[name] = torch.vstack([getattr(self, name).weight.T, getattr(self, name).bias])
        return {name: array.detach().numpy().copy() for name, array in arrays.items()}


def _maxima(hidden: Tensor, bins: int) -> Tensor:
    return functional.max_pool2d(hidden.permute(0, 3, 1, 2), (1, bins)).permute(0, 2, 3, 1)


def by_frame(additions: Tensor) -> Tensor:
    """From what each hop adds to each frame's logits at each age, for the frames that reach every age.

    Hop `j` makes `j + 1` hops, so it speaks of frame `j + 1 - age`.
    """
    frames = additions.shape[1] - AGES[-1] + 1
    parts = zip(additions.unbind(2), AGES, strict=True)
    return torch.stack([part[:, age - 1 : age - 1 + frames] for part, age in parts]).cumsum(0)
