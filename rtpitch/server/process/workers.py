"""`--workers N`: a supervisor that runs N serving processes on one port and replaces any that dies."""

import asyncio
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import time
from multiprocessing.process import BaseProcess

from prometheus_client.multiprocess import mark_process_dead

from rtpitch.errors import RtpitchError
from rtpitch.server.cluster.relay import Relay
from rtpitch.server.process import startup
from rtpitch.server.settings import Settings

_EXIT_TIMEOUT_S = 6.0
_EXIT_REFUSED = 2
_SHORT_LIFE_S = 10.0
_MOST_SHORT_LIVES = 5

log = logging.getLogger("rtpitch")


def supervise(settings: Settings, listeners: list[socket.socket]) -> None:
    """Serve until a signal comes."""
    with tempfile.TemporaryDirectory(prefix="rtpitch-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        asyncio.run(_supervise(settings, listeners))


async def _supervise(settings: Settings, listeners: list[socket.socket]) -> None:
    stop, relay = asyncio.Event(), Relay()
    startup.on_stop_signal(stop)
    processes: dict[int, BaseProcess] = {}

    async def keep_alive(number: int) -> None:
        short_lives = 0
        while not stop.is_set():
            ours, theirs = socket.socketpair()
            process = processes[number] = multiprocessing.get_context("spawn").Process(
                target=_work, args=(settings, listeners[number], theirs, number)
            )
            born = time.monotonic()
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
    for process in processes.values():
        process.terminate()
    await asyncio.wait(keepers, timeout=_EXIT_TIMEOUT_S)
    for process in processes.values():
        process.kill()
    await asyncio.gather(*keepers)


def _work(settings: Settings, listener: socket.socket, supervisor: socket.socket, number: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Until the service handles it, Ctrl-C is the supervisor's.
    startup.set_up_logging(settings, number)
    from rtpitch.server.process.service import serve

    try:
        serve(settings, listener, supervisor, first=number == 0)
    except RtpitchError as error:
        log.error("%s", error)
        sys.exit(_EXIT_REFUSED)
