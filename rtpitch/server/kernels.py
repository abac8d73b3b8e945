"""Gets methods ready without holding up the streams that are running."""

import asyncio
import logging
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rtpitch.casa.tracker import warm_up_masks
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

    async def prepare(self, method: str) -> None:
        """Return once `method` is compiled. All who ask for it share the one attempt."""
        if method not in self._tasks:
            self._tasks[method] = asyncio.create_task(self._prepare(method, apart=bool(self._tasks)))
        await asyncio.shield(self._tasks[method])

    async def prepare_masks(self) -> None:
        """Like `prepare`. This kernel is small enough to compile beside running streams."""
        if "masks" not in self._tasks:
            self._tasks["masks"] = asyncio.create_task(in_thread(warm_up_masks))
        await asyncio.shield(self._tasks["masks"])

    async def _prepare(self, method: str, apart: bool) -> None:
        if not await in_thread(lambda: is_compiled(method)):
            log.info("compiling %s for this machine; later runs start at once", method)
            if apart:
                await _fill_cache(method)
        await in_thread(lambda: warm_up(method))


async def _fill_cache(method: str) -> None:
    """Compile in another process, because the compiler holds the interpreter lock for seconds."""
    script = "import sys; from rtpitch.tracker import warm_up; warm_up(sys.argv[1])"
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-c", script, method, stderr=asyncio.subprocess.DEVNULL
    )
    try:
        await process.wait()
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
