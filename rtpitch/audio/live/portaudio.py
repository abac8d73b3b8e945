"""Calls into PortAudio, made so that a sound server that has stopped answering cannot hold us.

Such a call blocks for good and ignores Ctrl-C. So all are made on one daemon thread, which also suits
PortAudio, as it is not thread-safe.
"""

import atexit
import contextlib
import functools
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from types import ModuleType
from typing import Any, TypeVar

from rtpitch.errors import RtpitchError

_ANSWER_S = 30.0  # Opening can wait for a Bluetooth link, or for a person to give permission.
_CLOSE_S = 1.0
_POLL_S = 0.05
_STARTING = threading.Lock()

T = TypeVar("T")


class MicrophoneError(RtpitchError):
    """No usable input. The message says what to install, plug in or choose."""


def load_sounddevice() -> ModuleType:
    """Import sounddevice, which loads PortAudio, only once a device is wanted."""
    try:
        import sounddevice
    except Exception as error:  # OSError without the library; its own error if that fails to start.
        raise MicrophoneError(
            f"The microphone needs PortAudio ({error}). Install it with `apt install libportaudio2`, "
            "`dnf install portaudio` or `brew install portaudio`."
        ) from None
    if shut_down := getattr(sounddevice, "_exit_handler", None):
        _bound_the_exit(shut_down)
    return sounddevice


def call(
    function: Callable[[], T], stop: threading.Event | None = None, undo: Callable[[T], None] | None = None
) -> T:
    """What `function` returns. If the wait is given up, `undo` gets a result that comes after all."""
    future, deadline = _submit(function), time.monotonic() + _ANSWER_S
    try:
        while not wait([future], _POLL_S).done:
            if time.monotonic() > deadline or (stop is not None and stop.is_set()):
                raise MicrophoneError("The sound system does not answer. It may need to be restarted.")
    except BaseException:
        if not future.cancel() and undo is not None:
            _submit(lambda: undo(future.result()))
        raise
    return future.result()


def close(function: Callable[[], None]) -> None:
    """Wait a little for `function`, and then leave it to finish when it can."""
    wait([_submit(function)], _CLOSE_S)


def rescan() -> None:
    """Make PortAudio notice devices that came or went. This closes every stream in the process."""
    sounddevice = load_sounddevice()
    # PortAudio lists devices only as it starts, and sounddevice has no public way to restart it.
    if sounddevice._initialized:
        sounddevice._terminate()
    try:
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise MicrophoneError(f"PortAudio did not start: {error}") from None


@contextlib.contextmanager
def muted_stderr() -> Iterator[None]:
    """Hide the lines that ALSA and PortAudio print, dozens at a time, for each failure to open."""
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


@functools.cache
def _bound_the_exit(shut_down: Callable[[], None]) -> None:
    """sounddevice shuts PortAudio down as Python exits, which would block too."""
    owner = os.getpid()
    atexit.unregister(shut_down)
    atexit.register(lambda: close(shut_down) if os.getpid() == owner else None)


def _submit(function: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    with _STARTING:
        _jobs_of(os.getpid()).put((function, future))
    return future


@functools.cache
def _jobs_of(_process: int) -> queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]]:
    """The queue of this process's thread; a fork does not inherit one."""
    jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()

    def work() -> None:
        while True:
            function, future = jobs.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    future.set_exception(error)

    threading.Thread(target=work, name="portaudio", daemon=True).start()
    return jobs
