"""Gets methods and masks ready without holding up the streams that are running."""

import asyncio
import logging
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rtpitch.casa.masker import masks_are_compiled, warm_up_masks
from rtpitch.protocol.options import MASKS
from rtpitch.tracker import is_compiled, warm_up

T = TypeVar("T")

log = logging.getLogger("rtpitch")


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


class Kernels:
    def __init__(self) -> None:
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def prepare(self, name: str) -> None:
        """Return once a method, or `MASKS`, is compiled. All who ask for it share the one attempt."""
        await asyncio.shield(self._task(name))

    def has(self, name: str) -> bool:
        """Whether `prepare` would return at once. If not, its work begins."""
        return self._task(name).done()

    def _task(self, name: str) -> asyncio.Task[None]:
        if name not in self._tasks:
            self._tasks[name] = asyncio.create_task(_prepare(name, apart=bool(self._tasks)))
        return self._tasks[name]


def load(name: str) -> None:
    if name == MASKS:
        warm_up_masks()
    else:
        warm_up(name)


async def _prepare(name: str, apart: bool) -> None:
    if not await in_thread(masks_are_compiled if name == MASKS else lambda: is_compiled(name)):
        log.info("compiling %s for this machine; later runs start at once", name)
        if apart:
            await _fill_cache(name)
    await in_thread(lambda: load(name))


async def _fill_cache(name: str) -> None:
    """Compile in another process, because the compiler holds the interpreter lock for seconds."""
    script = f"import sys; from {__name__} import load; load(sys.argv[1])"
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-c", script, name, stderr=asyncio.subprocess.DEVNULL
    )
    try:
        await process.wait()
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
