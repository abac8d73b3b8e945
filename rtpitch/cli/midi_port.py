"""The MIDI output of `rtpitch listen`, on which no note is left hanging."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterable
from types import FrameType
from typing import Any, Self

import mido

from rtpitch.errors import ParameterError, RtpitchError

VIRTUAL_NAME = "rtpitch"

_STALL_S = 0.5
_DRAIN_S = 0.1  # JACK sends on its next cycle, and drops what is left in a port that closes
_NO_SYSTEM_HINT = "on Linux, load ALSA's snd-seq, or set MIDO_BACKEND=mido.backends.rtmidi/UNIX_JACK for JACK"
_NO_VIRTUAL_HINT = "Windows has no virtual ports: make one with loopMIDI, and name it"


def open_output(words: str) -> Any:
    """The output with these words in its name, or a virtual one if there are none."""
    try:
        if not words.strip():
            return mido.open_output(VIRTUAL_NAME, virtual=True, client_name=VIRTUAL_NAME)
        return mido.open_output(_choose(words, mido.get_output_names()))
    except ImportError as error:
        raise RtpitchError(f"live MIDI needs python-rtmidi: pip install 'rtpitch[midi]' ({error})") from None
    except ParameterError:
        raise
    except Exception as error:  # rtmidi's errors have no common base among the built-in ones
        hint = _NO_VIRTUAL_HINT if os.name == "nt" else _NO_SYSTEM_HINT
        raise RtpitchError(f"cannot open a MIDI port: {str(error).rstrip('.')} ({hint})") from None


def _choose(words: str, names: list[str]) -> str:
    matches = [name for name in names if all(word in name.casefold() for word in words.casefold().split())]
    if words in names or len(matches) == 1:
        return words if words in names else matches[0]
    trouble = "fits several outputs" if matches else "fits no output; there are"
    listed = ", ".join(map(repr, matches or names)) or "none"
    raise ParameterError(f"--midi {words!r} {trouble}: {listed}")


class GuardedPort:
    """Sends messages, and releases the held keys when it closes, on Ctrl-Z, and when the sender stalls.

    It keeps its own list of them, because an interrupt can come between making a message and sending it.
    """

    def __init__(self, output: Any) -> None:
        self._output = output
        self._held: set[tuple[int, int]] = set()
        self._was_cut_off = False
        self._lock = threading.RLock()
        self._fed, self._closed = threading.Event(), threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True)
        self._handlers = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._watchdog.start()
        if hasattr(signal, "SIGTSTP"):
            self._handle(signal.SIGTSTP, self._suspend)
        return self

    def __exit__(self, *_: object) -> None:
        with self._handlers:
            for impatient in (signal.SIGINT, signal.SIGTERM):
                self._handle(impatient, signal.SIG_IGN)
            self._closed.set()
            self._watchdog.join()
            self._silence()
            self._output.close()

    def send(self, messages: Iterable[mido.Message]) -> None:
        """Call it for every frame, even with nothing to send: that shows that the sender is alive."""
        with self._lock:
            self._fed.set()
            for message in messages:
                if message.type == "note_on":
                    self._held.add((message.channel, message.note))
                elif message.type == "note_off" and (message.channel, message.note) not in self._held:
                    continue
                self._output.send(message)
                if message.type == "note_off":
                    self._held.discard((message.channel, message.note))

    def was_cut_off(self) -> bool:
        """Whether it has released keys of its own accord since it was last asked."""
        with self._lock:
            answer, self._was_cut_off = self._was_cut_off, False
        return answer

    def _handle(self, number: int, handler: Any) -> None:
        self._handlers.callback(signal.signal, number, signal.signal(number, handler))

    def _release(self) -> None:
        with self._lock:
            self._was_cut_off |= bool(self._held)
            self.send([mido.Message("note_off", channel=channel, note=key) for channel, key in self._held])

    def _silence(self) -> None:
        self._release()
        time.sleep(_DRAIN_S)

    def _suspend(self, _: int, __: FrameType | None) -> None:
        self._silence()
        signal.raise_signal(signal.SIGSTOP)

    def _watch(self) -> None:
        while not self._closed.wait(_STALL_S):
            if not self._fed.is_set():
                self._release()
            self._fed.clear()
