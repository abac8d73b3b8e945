"""`rtpitch listen --midi`, with real ports on a JACK server that has no hardware."""

import contextlib
import os
import signal
import subprocess
import sys
import uuid

import mido
import pytest

from benchmarks.load.servers import wait_for
from rtpitch import ParameterError
from rtpitch.cli.midi_port import GuardedPort, open_output
from tests.audio.live.pulse import PulseMicrophone
from tests.support import require, tone

LISTEN = [sys.executable, "-m", "rtpitch", "listen"]
BACKEND = "mido.backends.rtmidi/UNIX_JACK"
RATE = 8000
START_UP_S = 240  # the command may have to compile


@pytest.fixture(scope="module")
def jack():
    name = f"test-{uuid.uuid4().hex[:8]}"
    # Synchronous, so that a busy machine delays a cycle and does not drop it.
    command = [
        require("jackd"),
        "--no-realtime",
        "--sync",
        "-t",
        "5000",
        "-n",
        name,
        "-d",
        "dummy",
        "-p",
        "2048",
    ]
    with pytest.MonkeyPatch.context() as patch:
        for variable in ("JACK_NO_START_SERVER", "JACK_NO_AUDIO_RESERVATION"):
            patch.setenv(variable, "1")
        patch.setenv("JACK_DEFAULT_SERVER", name)
        patch.setenv("MIDO_BACKEND", BACKEND)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
            try:
                subprocess.run(
                    [require("jack_wait"), "--wait", "--timeout", "60"], check=True, capture_output=True
                )
                mido.set_backend(BACKEND)
                yield
            finally:
                server.terminate()
    mido.set_backend()


class Synthesiser:
    def __init__(self):
        self.messages = []

    def struck(self):
        return [message.note for message in self.messages if message.type == "note_on"]

    def held(self):
        keys = [message for message in self.messages if message.type in ("note_on", "note_off")]
        return [key for key, last in {(m.channel, m.note): m.type for m in keys}.items() if last == "note_on"]


@pytest.fixture
def synthesiser(jack):
    synthesiser = Synthesiser()
    with mido.open_input(
        "keys", virtual=True, client_name="Test Synth", callback=synthesiser.messages.append
    ):
        yield synthesiser


@pytest.fixture
def room():
    with PulseMicrophone() as microphone:
        microphone.play(tone(220, rate=RATE), RATE, seconds=2 * START_UP_S)
        yield microphone


@contextlib.contextmanager
def listening(*arguments, env=None):
    command = [*LISTEN, "--voices", "1", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | (env or {})) as process:
        try:
            yield process
        finally:
            process.terminate()  # a client that is killed holds up a synchronous JACK server
            process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP], ids=["Ctrl-C", "closed terminal"])
def test_a_sung_note_reaches_a_named_port_and_ends_with_the_command(synthesiser, room, stop):
    with listening("--midi", "synth KEYS", env=room.env) as process:
        wait_for(lambda: synthesiser.held() == [(0, 57)], START_UP_S)
        process.send_signal(stop)
        assert process.wait() == 0
    wait_for(lambda: not synthesiser.held())
    assert [(m.control, m.value) for m in synthesiser.messages[:3]] == [(101, 0), (100, 0), (6, 2)]


def test_ctrl_z_and_a_lost_microphone_release_the_key_and_singing_goes_on(synthesiser, room):
    with listening("--midi", "synth", env=room.env) as process:
        wait_for(synthesiser.held, START_UP_S)
        process.send_signal(signal.SIGTSTP)
        os.waitpid(process.pid, os.WUNTRACED)
        wait_for(lambda: not synthesiser.held())
        process.send_signal(signal.SIGCONT)
        wait_for(synthesiser.held)

        room.unplug()
        wait_for(lambda: not synthesiser.held())
        room.plug_in()
        room.play(tone(220, rate=RATE), RATE)
        wait_for(lambda: synthesiser.held() == [(0, 57)])


def test_with_no_name_it_offers_a_virtual_port(jack):
    heard = Synthesiser()
    with listening("--source", "demo", "--midi"):
        wait_for(lambda: "rtpitch:rtpitch" in mido.get_input_names(), START_UP_S)
        with mido.open_input("rtpitch:rtpitch", callback=heard.messages.append):
            wait_for(heard.struck, START_UP_S)


def test_a_sender_that_stalls_leaves_no_key_down(synthesiser):
    with GuardedPort(open_output("synth")) as port:
        port.send([mido.Message("note_on", note=60)])
        wait_for(lambda: synthesiser.struck() and not synthesiser.held())
        assert (port.was_cut_off(), port.was_cut_off()) == (True, False)


def test_a_port_that_is_missing_or_ambiguous_is_named(synthesiser):
    with pytest.raises(ParameterError, match=r"'organ' fits no output.*Test Synth:keys"):
        open_output("organ")
    second = mido.open_input("pads", virtual=True, client_name="Other Synth")
    with second, pytest.raises(ParameterError, match=r"several.*keys.*pads"):
        open_output("synth")


def test_a_machine_without_midi_gets_one_line_of_advice():
    absent = {"MIDO_BACKEND": BACKEND, "JACK_DEFAULT_SERVER": uuid.uuid4().hex, "JACK_NO_START_SERVER": "1"}
    done = subprocess.run([*LISTEN, "--midi"], env=os.environ | absent, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("rtpitch: error: cannot open a MIDI port")
