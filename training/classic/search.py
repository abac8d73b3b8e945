"""A search that needs no slopes, because frame error through a Viterbi has none."""

from collections.abc import Callable, Iterator
from typing import Any

FACTORS = 1.3, 1.12, 1.04  # one for each round
_LEAST_GAIN = 0.02  # points of frame error; less is chance

Path = tuple[str, ...]


def _paths(value: Any) -> Iterator[Path]:
    """The names that lead to each number of a nested named tuple. A zero is a term that is not used."""
    if isinstance(value, float):
        yield from [()] if value else []
        return
    for name, field in value._asdict().items():
        yield from ((name, *rest) for rest in _paths(field))


def _scaled(value: Any, path: Path, factor: float) -> Any:
    if not path:
        return float(f"{value * factor:.3g}")
    return value._replace(**{path[0]: _scaled(getattr(value, path[0]), path[1:], factor)})


def search(error: Callable[[Any], float], start: Any, rounds: int = len(FACTORS)) -> Any:
    """Scale one number at a time, up or down, for as long as that helps. Each round takes smaller steps."""
    best, least = start, error(start)
    for step in FACTORS[:rounds]:
        for path in _paths(start):
            before = best
            for factor in step, 1 / step:
                while (tried := error(candidate := _scaled(best, path, factor))) < least - _LEAST_GAIN:
                    best, least = candidate, tried
                if best != before:
                    break
    return best
