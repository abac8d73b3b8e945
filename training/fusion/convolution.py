"""The product's Winograd convolution in float32, for PyTorch. It trains about twice as fast as conv2d."""

from typing import Any

import numpy as np
import torch

from rtpitch.compiler.jit import Floats, helper, kernel, zeros
from rtpitch.compiler.lanes import LANES, load, splat, store
from rtpitch.dsp.maths.matrices import add_products, multiply
from rtpitch.methods.fusion.evidence import BINS
from rtpitch.methods.fusion.winograd import (
    NODES,
    POINTS,
    TAPS_TO_POINTS,
    TILE,
    TILES,
    WIDTH,
    first_bin,
    from_points,
    to_points,
)

_TAPS_TO_POINTS = torch.tensor(TAPS_TO_POINTS, dtype=torch.float32)
_BINS_TO_POINTS = np.vstack([NODES[:, None] ** np.arange(TILE), np.eye(TILE)[-1]]).astype(np.float32)
_PADDED_WIDTH = 36  # `multiply` makes rows in sixes; the extra ones are dropped


@helper
def _weigh_points(now: Floats, past: Floats, weights: Floats, sums: Floats) -> None:
    """`weights` is (now or past, point, channel in, channel out)."""
    for point in range(POINTS):
        for c in range(0, WIDTH, LANES):
            for tile in range(0, TILES, 6):
                zero = splat(0)
                six = zero, zero, zero, zero, zero, zero
                six = add_products(six, now[point], tile * WIDTH, WIDTH, 1, weights[0, point], c)
                six = add_products(six, past[point], tile * WIDTH, WIDTH, 1, weights[1, point], c)
                for step, value in enumerate(six):
                    store(sums, (point, tile + step, c), value)


@kernel
def _forward(
    inputs: Floats, weights: Floats, bias: Floats, spacing: int, ring: Floats, sums: Floats, out: Floats
) -> None:
    for t in range(len(inputs)):
        now, past = ring[t % len(ring)], ring[(t + 1) % len(ring)]
        to_points(inputs[t], spacing, 1.0, now)
        _weigh_points(now, past, weights, sums)
        from_points(sums, bias, spacing, 0.0, out[t])


@kernel
def _backward(
    inputs: Floats,
    outputs: Floats,
    slopes: Floats,
    flipped: Floats,
    spacing: int,
    scratch: tuple[Floats, ...],
    input_slopes: Floats,
    weight_slopes: Floats,
    bias_slopes: Floats,
) -> None:
    """Runs back in time: the slope of the input is the same convolution, with flipped weights."""
    ring, spread_ring, sums, points, gated, no_bias = scratch
    for t in range(len(inputs) - 1, -1, -1):
        now, later = t % len(ring), (t - 1) % len(ring)
        output, slope, spread = outputs[t], slopes[t], spread_ring[now]
        for b in range(BINS):
            for c in range(WIDTH):
                gated[b, c] = slope[b, c] * np.float32(output[b, c] > 0)
            for c in range(0, WIDTH, LANES):
                store(bias_slopes, c, load(bias_slopes, c) + load(gated, (b, c)))
        to_points(gated, spacing, 1.0, ring[now])
        _weigh_points(ring[now], ring[later], flipped, sums)
        from_points(sums, no_bias, spacing, -np.inf, input_slopes[t])
        for tile in range(TILES):
            for c in range(0, WIDTH, LANES):
                for point in range(POINTS):
                    value = splat(0)
                    for step in range(TILE):
                        value += _BINS_TO_POINTS[point, step] * load(
                            gated, (first_bin(tile, spacing) + step * spacing, c)
                        )
                    store(spread, (point, tile, c), value)
        to_points(inputs[t], spacing, 1.0, points)
        for point in range(POINTS):
            for tap, row in enumerate((now, later)):
                so_far = weight_slopes[tap, point]
                multiply(points[point], 1, WIDTH, spread_ring[row, point], so_far, so_far)


def _as_points(taps: torch.Tensor) -> Floats:
    return torch.einsum("pk,tkio->tpio", _TAPS_TO_POINTS, taps.detach()).contiguous().numpy()


class Convolution(torch.autograd.Function):
    """ReLU of a causal convolution on (clip, time, bin, channel). `taps` is (now or past, bin, in, out)."""

    @staticmethod
    def forward(
        ctx: Any, inputs: torch.Tensor, taps: torch.Tensor, bias: torch.Tensor, delay: int, spacing: int
    ) -> Any:
        inputs = inputs.contiguous()
        outputs, weights, shape = torch.empty_like(inputs), _as_points(taps), (POINTS, TILES, WIDTH)
        for clip, out in zip(inputs.detach().numpy(), outputs.numpy(), strict=True):
            _forward(
                clip, weights, bias.detach().numpy(), spacing, zeros(delay + 1, *shape), zeros(*shape), out
            )
        ctx.save_for_backward(inputs, outputs, taps)
        ctx.delay, ctx.spacing = delay, spacing
        return outputs

    @staticmethod
    def backward(ctx: Any, *slopes: torch.Tensor) -> Any:
        inputs, outputs, taps = ctx.saved_tensors
        flipped, shape = _as_points(taps.flip(1).transpose(2, 3)), (POINTS, TILES, WIDTH)
        input_slopes = torch.empty_like(inputs)
        weight_slopes, bias_slopes = zeros(2, POINTS, _PADDED_WIDTH, WIDTH), zeros(WIDTH)
        tensors = inputs, outputs, slopes[0].contiguous(), input_slopes
        for clip, output, slope, out in zip(*(tensor.detach().numpy() for tensor in tensors), strict=True):
            rings = zeros(ctx.delay + 1, *shape), zeros(ctx.delay + 1, *shape)
            scratch = (
                *rings,
                zeros(*shape),
                zeros(POINTS + 1, TILES, WIDTH),
                zeros(BINS, WIDTH),
                zeros(WIDTH),
            )
            _backward(clip, output, slope, flipped, ctx.spacing, scratch, out, weight_slopes, bias_slopes)
        tap_slopes = torch.einsum(
            "pk,tpio->tkio", _TAPS_TO_POINTS, torch.from_numpy(weight_slopes[:, :, :WIDTH])
        )
        return input_slopes, tap_slopes, torch.from_numpy(bias_slopes), None, None
