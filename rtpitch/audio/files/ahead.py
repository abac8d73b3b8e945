"""Lets one stage of the work on a file run while the next deals with its last result."""

import contextvars
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def ahead(items: Iterable[T], count: int = 1) -> Iterator[Iterator[T]]:
    """The same items and errors, made on another thread up to `count` before they are asked for.

    Leaving waits for the item in hand, so this is not for a pipe, which may never deliver it.
    """
    take = partial(contextvars.copy_context().run, next, iter(items), None)
    pool = ThreadPoolExecutor(1)

    def results() -> Iterator[T]:
        coming = deque(pool.submit(take) for _ in range(count))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(take))
            yield item

    try:
        yield results()
    finally:
        pool.shutdown(cancel_futures=True)
