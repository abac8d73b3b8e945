"""The highest peaks of a curve, and where they lie between its samples."""

from rtpitch.compiler.jit import Floats, Ints, helper


@helper
def rank(curve: Floats, at: int, ranked: Ints, count: int) -> int:
    """Add a place to the `count` in `ranked`, which keeps the highest in order. Returns the new count."""
    place, count = count, min(count + 1, len(ranked))
    while place and curve[ranked[place - 1]] < curve[at]:
        if place < count:
            ranked[place] = ranked[place - 1]
        place -= 1
    if place < count:
        ranked[place] = at
    return count


@helper
def vertex(rise: float, fall: float) -> float:
    """How far after a peak its parabola's top lies, from how far the peak is above each neighbour."""
    return 0.5 * (rise - fall) / (rise + fall + 1e-20)
