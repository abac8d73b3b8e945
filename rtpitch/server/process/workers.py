"""`--workers N`: a supervisor that runs N serving processes on one port and replaces any that dies."""

import asyncio
import contextlib
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from pathlib import Path

from prometheus_client.multiprocess import mark_process_dead

from rtpitch.errors import RtpitchError
from rtpitch.server.cluster.relay import Relay
from rtpitch.server.process import startup
from rtpitch.server.settings import Settings, Worker

_EXIT_TIMEOUT_S = 6.0
_EXIT_REFUSED = 2
_SHORT_LIFE_S = 10.0
_MOST_SHORT_LIVES = 5

log = logging.getLogger("rtpitch")


def supervise(settings: Settings, listeners: list[socket.socket]) -> None:
    """Serve until a signal comes."""
    with tempfile.TemporaryDirectory(prefix="rtpitch-", ignore_cleanup_errors=True) as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        asyncio.run(_supervise(settings, listeners, Path(folder)))


async def _supervise(settings: Settings, listeners: list[socket.socket], folder: Path) -> None:
    stop, relay = asyncio.Event(), Relay()
    startup.on_stop_signal(stop)
    processes: dict[int, BaseProcess] = {}

    async def keep_alive(number: int) -> None:
        short_lives = 0
        while not stop.is_set():
            ours, theirs = socket.socketpair()
            process = processes[number] = multiprocessing.get_context("spawn").Process(
                target=_work, args=(settings, listeners[number], Worker(number, theirs, folder))
            )
            born = time.monotonic()
            with _ctrl_c_held():
                process.start()
            theirs.close()
            await relay.serve(ours)
            await asyncio.to_thread(process.join)
            mark_process_dead(process.pid)
            short_lives = short_lives + 1 if time.monotonic() - born < _SHORT_LIFE_S else 0
            if stop.is_set():
                return
            if process.exitcode == _EXIT_REFUSED or short_lives >= _MOST_SHORT_LIVES:
                stop.set()
                raise RtpitchError(f"worker {number} cannot run")
            log.warning("worker %d exited with code %s; starting another", number, process.exitcode)

    keepers = [asyncio.create_task(keep_alive(number)) for number in range(len(listeners))]
    await stop.wait()
    for listener in listeners:
        listener.close()
    relay.stop_workers()
    await asyncio.wait(keepers, timeout=_EXIT_TIMEOUT_S)
    for process in processes.values():
        process.kill()
    await asyncio.gather(*keepers)


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Ctrl-C is the supervisor's. A child inherits this, so it is deaf to it even while it imports."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        resource_tracker.ensure_running()  # Its first start would undo the mask.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def _work(settings: Settings, listener: socket.socket, worker: Worker) -> None:
    startup.set_up_logging(settings, worker.number)
    from rtpitch.server.process.service import serve

    try:
        serve(settings, listener, worker)
    except RtpitchError as error:
        log.error("%s", error)
        sys.exit(_EXIT_REFUSED)
