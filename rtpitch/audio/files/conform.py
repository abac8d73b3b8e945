"""Brings the parts of a recording to one sample rate and one number of channels."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from rtpitch.audio.pcm import Block
from rtpitch.config import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from rtpitch.errors import DecodeError

_ZERO_CROSSINGS = 12  # of the sinc, on each side
_PHASES = 1024
_PASS_BAND = 0.9
_MOST_PRODUCTS = 1 << 18  # in one step, which bounds memory whatever the rates


def conform(
    pieces: Iterable[tuple[int, Block]], name: str, sample_rate: int, channels: int
) -> Iterator[Block]:
    """Convert blocks, each given with its own rate. Those that need no change pass untouched."""
    for (rate, count), part in groupby(pieces, lambda piece: (piece[0], piece[1].shape[1])):
        blocks: Iterable[Block] = (block for _, block in part)
        if count != channels:
            blocks = map(_mix, blocks)
        if rate != sample_rate:
            if not MIN_SAMPLE_RATE <= rate <= MAX_SAMPLE_RATE:
                raise DecodeError(
                    f"{name}: its sample rate changes part-way to {rate} Hz, which cannot be tracked"
                )
            blocks = _resample(blocks, rate, sample_rate)
        for block in blocks:
            yield block if count == channels else np.broadcast_to(block, (len(block), channels))


def _mix(block: Block) -> Block:
    with np.errstate(all="ignore"):  # damaged samples are reported by the tracker
        return block.mean(axis=1, keepdims=True)


def _resample(blocks: Iterable[Block], rate_in: int, rate_out: int) -> Iterator[Block]:
    """Windowed-sinc interpolation, with no delay."""
    cutoff = _PASS_BAND * min(1, rate_out / rate_in)
    reach = int(_ZERO_CROSSINGS / cutoff) + 1
    taps = np.arange(1 - reach, reach + 1)
    distance = taps - np.arange(_PHASES)[:, None] / _PHASES
    window = np.cos(np.pi / 2 * distance / reach) ** 2
    filters = (cutoff * np.sinc(cutoff * distance) * window).astype(np.float32)

    def with_margins() -> Iterator[Block]:
        margin = None
        for block in blocks:
            if margin is None:
                yield (margin := np.zeros((reach, block.shape[1]), np.float32))
            yield block
        if margin is not None:
            yield margin

    held, first_held, made = None, -reach, 0
    for block in with_margins():
        held = block if held is None else np.concatenate([held, block])
        due = -((reach - first_held - len(held)) * rate_out // rate_in)
        while made < due:
            count = min(due - made, _MOST_PRODUCTS // (len(taps) * held.shape[1]) + 1)
            whole, fraction = np.divmod(np.arange(made, made + count) * rate_in, rate_out)
            near = held[(whole - first_held)[:, None] + taps]
            yield np.einsum("nt,ntc->nc", filters[fraction * _PHASES // rate_out], near)
            made += count
        spent = min(max(made * rate_in // rate_out - reach - first_held, 0), len(held))
        held, first_held = held[spent:], first_held + spent
