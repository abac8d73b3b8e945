"""Where tracking runs: on the event loop if it is quick, and otherwise in threads."""

import asyncio
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
_Job = tuple[Callable[[], Any], Callable[[Any], None]]

_LONGEST_HOLD_S = 0.004
# Above this rate of quick jobs, they are run no more often than this.
_BUSY_JOBS_PER_S, _BUSY_PERIOD_S = 1000, 0.005
_MEMORY_S = 0.25


async def in_thread(job: Callable[[], T]) -> T:
    """Like `asyncio.to_thread`, but a long job does not keep the process from exiting."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


class Pool:
    """Runs jobs in order of arrival, and calls back on the event loop.

    Waking a thread and refilling the caches costs about as much as tracking 10 ms. So, unlike
    `run_in_executor`, this runs or hands over all the jobs of one turn of the loop together, and wakes the
    loop once for a run of results. The busier the server, the longer the runs.
    """

    def __init__(self, threads: int) -> None:
        self._loop = asyncio.get_running_loop()
        self.thread_count = threads
        self._gathered: list[_Job] = []
        self._quick: list[_Job] = []
        self._recent_jobs = self._last_run = 0.0
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._results: deque[tuple[Callable[[Any], None], Any]] = deque()
        self._bulk: deque[_Job] = deque()
        self._bulk_running = 0
        self._threads = [threading.Thread(target=self._work, name="tracker") for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Callable[[], T], on_done: Callable[[T | Exception], None]) -> None:
        if not self._gathered:
            self._loop.call_soon(self._hand_over)
        self._gathered.append((job, on_done))

    def submit_quick(self, job: Callable[[], T], on_done: Callable[[T | Exception], None]) -> None:
        """Submit a job that takes less time than waking a thread would. It runs on the event loop."""
        if not self._quick:
            self._loop.call_soon(self._run_quick)
        self._quick.append((job, on_done))

    def submit_bulk(self, job: Callable[[], T], on_done: Callable[[T | Exception], None]) -> None:
        """Submit a job that can wait. Other jobs never queue behind more than one of these."""
        self._bulk.append((job, on_done))
        self._admit_bulk()

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _admit_bulk(self) -> None:
        if self._bulk and self._bulk_running < len(self._threads):
            job, on_done = self._bulk.popleft()
            self._bulk_running += 1
            self.submit(job, partial(self._on_bulk_done, on_done))

    def _on_bulk_done(self, on_done: Callable[[Any], None], result: Any) -> None:
        self._bulk_running -= 1
        self._admit_bulk()
        on_done(result)

    def _run_quick(self) -> None:
        """Track all the streams that are due while the weights are in the cache, and only then write."""
        jobs, self._quick, began = self._quick, [], time.monotonic()
        for job, on_done in jobs:
            self._run(job, on_done)
        self._deliver()
        now = time.monotonic()
        self._recent_jobs = self._recent_jobs * math.exp((self._last_run - now) / _MEMORY_S) + len(jobs)
        self._last_run = now
        if self._recent_jobs > _BUSY_JOBS_PER_S * _MEMORY_S:
            # With many streams the loop would wake for each message alone, every time with cold caches.
            time.sleep(max(began + _BUSY_PERIOD_S - now, 0))

    def _run(self, job: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        try:
            self._results.append((on_done, job()))
        except Exception as error:
            self._results.append((on_done, error))

    def _hand_over(self) -> None:
        for item in self._gathered:
            self._jobs.put(item)
        self._gathered.clear()

    def _work(self) -> None:
        due = None  # When the results that this thread holds must be delivered.
        while True:
            try:
                item = self._jobs.get(block=due is None)
            except Empty:
                due = 0.0
            else:
                if item is None:
                    return
                due = due or time.monotonic() + _LONGEST_HOLD_S
                self._run(*item)
            if time.monotonic() > due:
                due = None
                self._loop.call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        # Results that come in meanwhile wait for the next turn, so that sockets get theirs.
        for _ in range(len(self._results)):
            on_done, result = self._results.popleft()
            try:
                on_done(result)
            except Exception as error:
                self._loop.call_exception_handler({"message": "a job's callback failed", "exception": error})
