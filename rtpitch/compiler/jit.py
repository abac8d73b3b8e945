"""How kernels are compiled, and the arrays that they work on."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rtpitch.compiler.cache import name_after_source
from rtpitch.compiler.pipeline import Pipeline
from rtpitch.compiler.records import Record

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int64]
Shorts = NDArray[np.int16]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "boundscheck": None,
    "error_model": "numpy",
    # All of fastmath except the flags that let LLVM drop checks for NaN and infinity.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    # Without its runtime numba counts no references, and a kernel that allocates fails to compile.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class _Kernel(CPUDispatcher):
    """Other kernels see it as a helper, so it has machine code of its own only if Python calls it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=Pipeline)
        self._helper: Any = helper(function)

    @property
    def _numba_type_(self) -> Any:
        return self._helper._numba_type_


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing and runs without the GIL; cache it where that is possible."""
    name_after_source(function)
    compiled = _Kernel(function)
    with suppress(RuntimeError):  # no writable folder for the cache
        compiled.enable_caching()
    return cast(_Function, compiled)


def helper(function: _Function, **options: Any) -> _Function:
    """Like `kernel`, for a function that only kernels call. It is cached with them."""
    options |= _OPTIONS | {"no_cpython_wrapper": True}
    return cast(_Function, CPUDispatcher(function, targetoptions=options, pipeline_class=Pipeline))


def inlined(function: _Function) -> _Function:
    """A helper that is copied into each caller, so that the lanes that it returns stay in registers."""
    return helper(function, forceinline=True)


def bind(function: Any, *arguments: Record | np.ndarray) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these.

    Calling it skips numba's dispatch, so nothing checks the types of later arguments.
    """
    return function.compile(tuple(numba.typeof(argument) for argument in arguments))


def zeros(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + 64, np.uint8)
    start = -spare.ctypes.data % 64
    return spare[start : start + size].view(dtype).reshape(shape)


def aligned(values: ArrayLike, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A copy that starts on a cache line."""
    copy = zeros(*np.shape(values), dtype=dtype)
    copy[...] = values
    return copy
