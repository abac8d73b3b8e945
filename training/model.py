"""The network of `rtpitch.methods.fusion.network`, in PyTorch."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rtpitch.methods.fusion.evidence import BANDS, BINS, MAPS
from rtpitch.methods.fusion.network import AGES, CONTEXT_BEFORE, DELAYS, MEAN_GAIN, MEMORY, REGIONS, SPACINGS
from rtpitch.methods.fusion.winograd import WIDTH
from training.convolution import Convolution

Memory = tuple[Tensor, Tensor]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Linear(MAPS, WIDTH)
        self.bin_bias = nn.Parameter(torch.zeros(BINS, WIDTH))
        self.changes = nn.ParameterList(0.03 * torch.randn(2 * 3 * WIDTH, WIDTH) for _ in DELAYS)
        self.layer_bias = nn.ParameterList(torch.zeros(WIDTH) for _ in DELAYS)
        self.summarise = nn.Linear(REGIONS * WIDTH + BANDS, MEMORY)
        self.lstm = nn.LSTM(MEMORY, MEMORY, batch_first=True)
        self.spread = nn.Linear(MEMORY, REGIONS * WIDTH)
        self.heads = nn.Linear(WIDTH, len(AGES))
        self.count_hidden = nn.Linear(2 * WIDTH + MEMORY, MEMORY)
        self.count_heads = nn.Linear(MEMORY, 3 * len(AGES))
        with torch.no_grad():
            self.spread.weight *= 0.1
            self.heads.weight *= 0.1
            self.heads.bias.copy_(-4.0 * torch.eye(len(AGES))[0])  # most bins hold no pitch
            self.lstm.get_parameter("bias_hh_l0")[MEMORY : 2 * MEMORY] = torch.linspace(0, 4, MEMORY)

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

        def with_bias(layer: nn.Linear) -> Tensor:
            return torch.vstack([layer.weight.T, layer.bias])

        lstm = dict(self.lstm.named_parameters())
        arrays = {
            "stem": self.stem.weight.T,
            "bin_bias": self.stem.bias + self.bin_bias,
            "layers": torch.stack([self.taps(layer) for layer in range(len(DELAYS))]),
            "layer_bias": torch.stack(list(self.layer_bias)),
            "summarise": with_bias(self.summarise),
            "gates": torch.vstack(
                [lstm["weight_ih_l0"].T, lstm["weight_hh_l0"].T, lstm["bias_ih_l0"] + lstm["bias_hh_l0"]]
            ),
            "spread": with_bias(self.spread),
            "heads": self.heads.weight.T,
            "head_bias": self.heads.bias,
            "count_hidden": with_bias(self.count_hidden),
            "count_heads": with_bias(self.count_heads),
        }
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
