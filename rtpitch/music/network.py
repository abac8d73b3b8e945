"""A small causal convolutional network that finds note boundaries in one voice's cues."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.cues import SILENT

LAG_FRAMES = 7  # it judges the frame this far behind the newest


class Shape(NamedTuple):
    taps: int
    dilation: int
    width: int


SHAPES = (Shape(5, 1, 32), Shape(5, 3, 32), Shape(3, 7, 32), Shape(4, 14, 32))
MEMORY_FRAMES = sum((shape.taps - 1) * shape.dilation for shape in SHAPES)
_ROWS = 2 * MEMORY_FRAMES

Weights = Mapping[str, NDArray[np.float32]]
"""`kernelN` (width, taps × inputs) and `biasN` for each of `SHAPES`, and then for the two outputs."""


@cache
def trained_weights() -> Weights:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return dict(stored)


class BoundaryNetwork:
    """Runs a frame at a time, so that no batching can change its rounding."""

    def __init__(self, weights: Weights) -> None:
        *hidden, self._output = ((weights[f"kernel{n}"], weights[f"bias{n}"]) for n in range(len(SHAPES) + 1))
        # Each layer's input over time, begun as if after a long silence.
        self._histories = [np.tile(np.array(SILENT, np.float32), (_ROWS, 1))]
        self._layers = []
        for (taps, dilation, _), (kernel, bias) in zip(SHAPES, hidden, strict=True):
            inputs = self._histories[-1]
            outputs = np.tile(np.maximum(kernel @ inputs[:taps].ravel() + bias, 0), (_ROWS, 1))
            self._layers.append((inputs, (taps - 1) * dilation, dilation, kernel, bias, outputs))
            self._histories.append(outputs)
        self._row = MEMORY_FRAMES
        self._zero = np.zeros((), np.float32)

    def step(self, cues: tuple[float, ...]) -> list[float]:
        """Log odds that a note begins `LAG_FRAMES` before these cues, and that one sounds there."""
        if self._row == _ROWS:
            for history in self._histories:
                history[:MEMORY_FRAMES] = history[MEMORY_FRAMES:]
            self._row = MEMORY_FRAMES
        row = self._row
        self._row += 1
        self._histories[0][row] = cues
        for inputs, reach, dilation, kernel, bias, outputs in self._layers:
            sums = kernel.dot(inputs[row - reach : row + 1 : dilation].ravel())
            sums += bias
            active = np.maximum(sums, self._zero, out=outputs[row])
        kernel, bias = self._output
        log_odds: list[float] = (kernel.dot(active) + bias).tolist()
        return log_odds
