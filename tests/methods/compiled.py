from functools import cache

import numba


@cache
def compiled(helper):
    """A way to call, from Python, a function that only kernels can call."""
    return numba.njit(lambda *arguments: helper(*arguments))
