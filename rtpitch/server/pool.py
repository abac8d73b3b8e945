"""Threads that track, so that the event loop never does."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Pool:
    """Runs jobs in order of arrival, and calls back on the event loop.

    `run_in_executor` costs two futures and a system call for each job. Here a busy loop is woken
    once for all the jobs that finished in the meantime.
    """

    def __init__(self, threads: int) -> None:
        self._loop = asyncio.get_running_loop()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Callable[[Any], None]] | None] = SimpleQueue()
        self._results: deque[tuple[Callable[[Any], None], Any]] = deque()
        self._loop_woken = False
        self._threads = [threading.Thread(target=self._work, name="tracker") for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Callable[[], T], on_done: Callable[[T | Exception], None]) -> None:
        self._jobs.put((job, on_done))

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        while (item := self._jobs.get()) is not None:
            job, on_done = item
            try:
                self._results.append((on_done, job()))
            except Exception as error:
                self._results.append((on_done, error))
            if not self._loop_woken:
                self._loop_woken = True
                self._loop.call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        self._loop_woken = False
        # Results that come in meanwhile wait for the next turn, so that sockets get theirs.
        for _ in range(len(self._results)):
            on_done, result = self._results.popleft()
            try:
                on_done(result)
            except Exception as error:
                self._loop.call_exception_handler({"message": "a job's callback failed", "exception": error})
