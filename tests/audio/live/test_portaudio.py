"""From a real PortAudio input to a websocket client."""

import signal
import subprocess
import time

import pytest

from benchmarks.load.servers import RTPITCH, environment, serve
from tests.audio.live.pulse import PulseMicrophone
from tests.server.clients import (
    END,
    assert_unbroken,
    covered,
    listener,
    of_type,
    pcm,
    pusher,
    read,
    read_all,
    read_until,
)
from tests.support import cents, tone


@pytest.fixture
def microphone():
    with PulseMicrophone() as microphone:
        yield microphone


def hear(websocket, hz):
    """Return the messages up to the 30th frame that has this pitch."""
    messages, matches = [], 0
    while matches < 30:
        assert len(messages) < 3000
        messages.append(read(websocket))
        matches += any(abs(cents(pitch["hz"], hz)) < 5 for pitch in messages[-1].get("pitches", []))
    return messages


def list_devices(microphone):
    return subprocess.run(
        [*RTPITCH, "devices"], env=environment(microphone.env), capture_output=True, text=True
    )


def test_devices_lists_the_input_or_says_what_to_do(microphone):
    assert list_devices(microphone).stdout.startswith("*  0  default")
    microphone.unplug()
    result = list_devices(microphone)
    assert (result.returncode, result.stdout) == (1, "")
    assert "Plug one in" in result.stderr


def test_capture_outlasts_a_stall_and_an_unplugging_and_times_stay_true(microphone):
    microphone.play(tone(220))
    with serve("--source", "mic", env=microphone.env) as server, listener(server) as websocket:
        messages = hear(websocket, 220)

        def clock_offset():
            """The wall clock minus the stream's, for the promptest of the next second's frames."""
            offsets = []
            while len(offsets) < 100:
                messages.append(read(websocket))
                if messages[-1]["type"] == "frame":
                    offsets.append(time.monotonic() - messages[-1]["time"])
            return min(offsets)

        offset = clock_offset()
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        server.process.send_signal(signal.SIGCONT)
        clock_offset()
        assert clock_offset() == pytest.approx(offset, abs=0.4)

        microphone.unplug()
        messages += read_until(websocket, "status", state="lost")
        microphone.plug_in()
        microphone.play(tone(311))
        away = read_until(websocket, "status", state="live")
        back = hear(websocket, 311)
        messages += away + back
        assert not of_type(away, "frame")
        assert all(abs(cents(p["hz"], 220)) > 50 for f in of_type(back, "frame") for p in f["pitches"])
        assert clock_offset() == pytest.approx(offset, abs=0.4)
    assert "source_lost" in {gap["reason"] for gap in of_type(messages, "gap")}
    assert_unbroken(messages)


def test_with_no_microphone_it_says_so_serves_and_finds_one_later(microphone):
    microphone.unplug()
    with serve("--source", "mic", env=microphone.env) as server, listener(server) as websocket:
        assert "Plug one in" in read_until(websocket, "status", state="lost")[-1]["message"]
        assert "No microphone" in server.log()
        with pusher(server) as pushing:
            pushing.send(pcm())
            pushing.send(END)
            assert covered(read_all(pushing)) == list(range(50))
        microphone.plug_in()
        microphone.play(tone(220))
        assert hear(websocket, 220)[0]["sample_rate"]


def test_an_input_that_will_not_open_is_one_line_in_the_log(microphone):
    microphone.remove_source()
    with serve("--source", "mic", env=microphone.env) as server, listener(server) as websocket:
        assert "unplugged or in use" in read_until(websocket, "status", state="lost")[-1]["message"]
        assert all(" rtpitch " in line for line in server.log().splitlines())


def test_ctrl_c_ends_listen_while_the_sound_server_is_stuck(microphone):
    with subprocess.Popen(
        [*RTPITCH, "listen"],
        env=environment(microphone.env),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            assert any(b"Listening to" in line for line in process.stderr)
            with microphone.frozen():
                assert any(b"stopped sending" in line for line in process.stderr)
                process.send_signal(signal.SIGINT)
                assert process.wait(20) == 0
        finally:
            process.kill()
