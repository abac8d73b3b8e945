"""How kernels are compiled, and the arrays that they work on."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.dsp.cache import name_after_source

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # All of fastmath except the flags that let LLVM drop checks for NaN and infinity.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    # Without its runtime numba counts no references, and a kernel that allocates fails to compile.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing and runs without the GIL; cache it where that is possible."""
    name_after_source(function)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(**_OPTIONS)(function)


def helper(function: _Function) -> _Function:
    """Like `kernel`, for a function that only kernels call: it compiles sooner, and is cached with them."""
    return numba.njit(**_OPTIONS | {"no_cpython_wrapper": True})(function)


def bind(function: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these.

    Calling it skips numba's dispatch, which costs more than a hop's work on deep tuples. Nothing checks the
    types of later arguments.
    """
    return function.compile(tuple(numba.typeof(argument) for argument in arguments))


def zeros(*shape: int) -> Floats:
    """Float32 zeros that start on a cache line, so that vector loads do not straddle two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 16, np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size].reshape(shape)


def aligned(values: ArrayLike) -> Floats:
    """A float32 copy that starts on a cache line."""
    copy = zeros(*np.shape(values))
    copy[...] = values
    return copy
