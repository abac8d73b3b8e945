"""Whatever array a caller has, as mono float32 in -1..1."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.config import MAX_CHANNELS
from rtpitch.errors import AudioWarning, ParameterError

_FLOAT32, _INT16 = np.dtype(np.float32), np.dtype(np.int16)
_INT16_STEP = np.float32(1 / 32768)


class SampleReader:
    """Converts the blocks of one stream, and warns of each kind of trouble once."""

    def __init__(
        self, sample_rate: int, channel: int | None, on_warning: Callable[[str], None] | None
    ) -> None:
        if channel is not None and not (
            isinstance(channel, int | np.integer) and 0 <= channel < MAX_CHANNELS
        ):
            raise ParameterError(
                f"channel={channel!r}: give a whole number from 0, or None to mix all channels"
            )
        self._channel, self._on_warning = channel, on_warning
        self._evidence_length = sample_rate // 10
        self._warned: set[str] = set()
        self._heard, self._mixed_energy, self._channel_energy = 0, 0.0, 0.0

    def warn(self, message: str, depth: int = 1) -> None:
        """`depth` is how many calls of ours lie between the user's code and this one."""
        if message not in self._warned:
            self._warned.add(message)
            if self._on_warning:
                self._on_warning(message)
            else:
                warnings.warn(message, AudioWarning, stacklevel=2 + depth)

    def read(self, block: ArrayLike) -> NDArray[np.float32]:
        """A contiguous, aligned copy or view of the block."""
        # The usual blocks of a live stream, for which the checks below would cost a tenth of the tracking.
        if type(block) is np.ndarray and block.ndim == 1 and not self._channel:
            if block.dtype is _FLOAT32 and block.flags.c_contiguous and block.flags.aligned:
                return block
            if block.dtype is _INT16:
                return block * _INT16_STEP
        samples = _as_array(block)
        if self._channel is not None and samples.size:
            columns = samples.reshape(len(samples), -1)
            if self._channel >= columns.shape[1]:
                raise ParameterError(
                    f"channel={self._channel}, but the audio has only channels 0 to {columns.shape[1] - 1}"
                )
            samples = columns[:, self._channel]
        samples = _to_float(samples)
        if samples.ndim == 2:
            samples = self._mix(samples) if samples.shape[1] > 1 else samples.reshape(-1)
        return samples if samples.flags.c_contiguous and samples.flags.aligned else samples.copy()

    def _mix(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        channels = samples.shape[1]
        with np.errstate(all="ignore"):  # damaged samples are reported by the tracker
            mixed = samples[:, 0].copy()
            for column in samples.T[1:]:  # in a fixed order, so that block sizes cannot change the rounding
                mixed += column
            mixed /= channels
            self._mixed_energy += float(np.einsum("i,i", mixed, mixed))
            self._channel_energy += float(np.einsum("ij,ij", samples, samples)) / channels
        self._heard += len(mixed)
        if self._heard >= self._evidence_length:
            if self._mixed_energy < 0.01 * self._channel_energy:
                self.warn("the channels cancel when mixed (opposite phase?); choose one, as in channel=0")
            self._heard, self._mixed_energy, self._channel_energy = 0, 0.0, 0.0
        return mixed


def _as_array(block: ArrayLike) -> NDArray:
    if isinstance(block, bytes | bytearray):
        raise ParameterError("got bytes, not samples: for 16-bit PCM pass np.frombuffer(block, '<i2')")
    try:
        samples = np.asarray(block)
    except ValueError:
        raise ParameterError("the rows of the samples differ in length: pass (n,) or (n, channels)") from None
    if samples.dtype.kind not in "fiu":
        raise ParameterError(f"samples must be floats or integers, not {samples.dtype}")
    if samples.ndim not in (1, 2):
        raise ParameterError(f"samples have the shape {samples.shape}: pass (n,) or (n, channels)")
    if samples.ndim == 2 and samples.shape[1] > MAX_CHANNELS:
        raise ParameterError(
            f"samples have the shape {samples.shape}, but it must be (n, channels) with at most "
            f"{MAX_CHANNELS} channels: pass samples.T"
        )
    return samples


def _to_float(samples: NDArray) -> NDArray[np.float32]:
    if samples.dtype == np.float32:
        return samples
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32)
    # No audio is 64-bit: that is what a list of 16-bit values becomes.
    full_scale = 32768 if samples.itemsize == 8 else 2 ** (8 * samples.itemsize - 1)
    scaled = np.multiply(samples, np.float32(1 / full_scale), dtype=np.float32, casting="unsafe")
    return scaled - np.float32(1) if samples.dtype.kind == "u" else scaled
