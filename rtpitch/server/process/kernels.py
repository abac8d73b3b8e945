"""Gets methods and masks ready without holding up the streams that are running."""

import asyncio
import contextlib
import logging
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from rtpitch.protocol.options import MASKS, TALKERS
from rtpitch.server.process import warming
from rtpitch.server.process.pool import in_thread

_NEED_MASKS = frozenset({MASKS, TALKERS})
_POLL_S = 0.1
_QUIET_PAUSE_S = 3.0

log = logging.getLogger("rtpitch")


@dataclass
class _Job:
    is_cached: asyncio.Task[bool]
    cost: asyncio.Task[float]


class Kernels:
    """One compiler runs at a time, since each takes 250 MB. Workers take turns through the `lock_file`."""

    def __init__(self, lock_file: Path | None = None) -> None:
        self._jobs: dict[str, _Job] = {}
        self._turn = asyncio.Lock()
        self._lock_file = lock_file
        self._quiet_compiler: asyncio.Task[None] | None = None

    async def prepare(self, name: str, on_compiling: Callable[[str], None] | None = None) -> float:
        """Wait until a method, or `MASKS`, is compiled. Returns the share of a core that a stream takes."""
        job = self._job(name)
        if on_compiling and not job.cost.done() and not await asyncio.shield(job.is_cached):
            on_compiling(name)
        return await asyncio.shield(job.cost)

    async def prepare_extras(
        self, extras: frozenset[str], on_compiling: Callable[[str], None] | None = None
    ) -> None:
        if extras & _NEED_MASKS:
            await self.prepare(MASKS, on_compiling)

    def usable(self, extras: frozenset[str]) -> frozenset[str]:
        """Those that need no wait. Work on the others begins."""
        if extras.isdisjoint(_NEED_MASKS) or self._job(MASKS).cost.done():
            return extras
        return extras - _NEED_MASKS

    async def prepare_quietly(self, name: str, may_compile: bool) -> None:
        """Prepare what nobody has asked for yet, with idle time. Any compile that is asked for goes first."""
        while True:
            await asyncio.sleep(_QUIET_PAUSE_S)
            if name in self._jobs or await in_thread(lambda: warming.is_cached(name)):
                self._job(name)
                return
            if may_compile and not self._turn.locked():
                compiler = self._quiet_compiler = asyncio.create_task(_fill_cache(name, quietly=True))
                try:
                    await asyncio.wait([compiler])
                finally:
                    compiler.cancel()
                    await asyncio.wait([compiler])
                may_compile = compiler.cancelled()  # With nowhere to write, a second try is no use.

    def _job(self, name: str) -> _Job:
        if name not in self._jobs:
            is_cached = asyncio.create_task(in_thread(lambda: warming.is_cached(name)))
            loading = self._load(name, is_cached, apart=bool(self._jobs))
            self._jobs[name] = _Job(is_cached, asyncio.create_task(loading))
        return self._jobs[name]

    async def _load(self, name: str, is_cached: asyncio.Task[bool], apart: bool) -> float:
        if await is_cached:
            return await in_thread(lambda: warming.load(name))
        log.info("compiling %s for this machine; later runs start at once", name)
        async with self._turn, self._workers_turn():
            if self._quiet_compiler:
                self._quiet_compiler.cancel()
            if apart and not await in_thread(lambda: warming.is_cached(name)):
                await _fill_cache(name, quietly=False)
            return await in_thread(lambda: warming.load(name))

    @contextlib.asynccontextmanager
    async def _workers_turn(self) -> AsyncIterator[None]:
        if self._lock_file is None:
            yield
            return
        from filelock import AsyncFileLock

        async with await AsyncFileLock(self._lock_file).acquire(poll_interval=_POLL_S):
            yield


async def _fill_cache(name: str, quietly: bool) -> None:
    """Compile in another process, because the compiler holds the interpreter lock for seconds."""
    command = [sys.executable, "-P", "-m", warming.__name__, name, *(["--quietly"] if quietly else [])]
    # Not the loop's own subprocess, since uvloop would fork this process and its threads.
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                await asyncio.sleep(_POLL_S)
        finally:
            process.kill()
