"""A real PortAudio input with no hardware: the monitor of a null sink in a private PulseAudio."""

import contextlib
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.load.servers import wait_for
from tests.support import require

_ALSA = """
pcm.!default { type pulse }
ctl.!default { type pulse }
"""


class PulseMicrophone:
    """Start a process with `env`, and its default input hears what `play` is given."""

    def __init__(self):
        self._programs = {name: require(name) for name in ("pulseaudio", "pactl", "pacat")}
        self._folder = tempfile.TemporaryDirectory(prefix="pulse-")
        self._home = home = Path(self._folder.name)
        # With only this configuration, ALSA cannot see the machine's real sound cards.
        (home / "asound.conf").write_text(_ALSA)
        self.env = {
            "XDG_RUNTIME_DIR": str(home),
            "PULSE_SERVER": f"unix:{home}/socket",
            "PULSE_COOKIE": str(home / "cookie"),
            "ALSA_CONFIG_PATH": str(home / "asound.conf"),
        }
        self._own_env = os.environ | self.env | {"HOME": str(home), "XDG_CONFIG_HOME": str(home)}
        self._daemon = self._player = None

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()
        self._folder.cleanup()

    def plug_in(self):
        self._daemon = self._start(
            "pulseaudio",
            *("-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm"),
            *("-L", f"module-native-protocol-unix auth-anonymous=1 socket={self._home}/socket"),
            *("-L", "module-null-sink sink_name=room rate=48000 channels=1 norewinds=1"),
        )
        wait_for(lambda: self._start("pactl", "set-default-source", "room.monitor").wait() == 0)

    def unplug(self):
        for process in (self._player, self._daemon):
            _stop(process)

    @contextlib.contextmanager
    def frozen(self):
        """The sound server is there, but does not answer."""
        self._daemon.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._daemon.send_signal(signal.SIGCONT)

    def remove_source(self):
        """Leave the sound server running with nothing to record, so that the input is listed but fails."""
        assert self._start("pactl", "unload-module", "module-null-sink").wait() == 0

    def play(self, samples, rate=48_000, seconds=120):
        """Repeat `samples` in the background, in place of whatever was playing."""
        _stop(self._player)
        path = self._home / "sound.raw"
        np.resize(np.asarray(samples, "<f4"), max(len(samples), seconds * rate)).tofile(path)
        options = ("--raw", "--format=float32le", "--channels=1", f"--rate={rate}", "--device=room")
        self._player = self._start("pacat", *options, str(path))

    def _start(self, program, *arguments):
        quiet = subprocess.DEVNULL
        return subprocess.Popen([self._programs[program], *arguments], env=self._own_env, stderr=quiet)


def _stop(process):
    if process is not None:
        process.terminate()
        process.wait(20)
