"""First- and second-order recursive filters. A section is b0, b1, b2, a1, a2."""

import math
from typing import Any

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, helper, kernel

_BUTTERWORTH = math.sqrt(2)


def one_pole_low_pass(hz: float, rate: int) -> Doubles:
    k = math.tan(math.pi * hz / rate)
    return np.array([k, k, 0, k - 1, 0]) / (k + 1)


def low_pass(hz: float, rate: int, damping: float = _BUTTERWORTH) -> Doubles:
    k = math.tan(math.pi * hz / rate)
    return np.array([k * k, 2 * k * k, k * k, 2 * k * k - 2, 1 - damping * k + k * k]) / (
        1 + damping * k + k * k
    )


def high_pass(hz: float, rate: int) -> Doubles:
    """The low-pass from the other end of the spectrum, mirrored."""
    return low_pass(rate / 2 - hz, rate) * [1, -1, 1, -1, 1]


@helper
def step_section(section: Floats, x: Any, near: Any, far: Any) -> tuple[Any, Any, Any]:
    """The output for one sample, or one in each lane, and the two new values of the state."""
    y = section[0] * x + near
    return y, section[1] * x + far - section[3] * y, section[2] * x - section[4] * y


@kernel
def filter_cascade(sections: Floats, state: Floats, samples: Floats, out: Floats) -> None:
    """Run samples through sections in series. `state` is (section, 2)."""
    for n in range(len(samples)):
        value = samples[n]
        for s in range(len(sections)):
            value, state[s, 0], state[s, 1] = step_section(sections[s], value, state[s, 0], state[s, 1])
        out[n] = value
