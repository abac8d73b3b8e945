"""Starting, refusing to start, and stopping."""

import shutil
import signal
import subprocess

import pytest

from benchmarks.load.servers import ROOT, RTPITCH, environment, serve
from rtpitch.errors import ParameterError
from rtpitch.server.process.startup import check
from rtpitch.server.settings import Settings
from tests.server.clients import END, covered, listener, pcm, pusher, read, read_all, read_until


def complaint(*arguments, env=None):
    command = [*RTPITCH, "serve", "--port", "0", *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, env=environment(env), cwd=ROOT, timeout=120
    )
    assert result.returncode != 0
    assert (result.stdout, result.stderr.count("\n")) == ("", 1), result.stderr
    return result.stderr


@pytest.mark.parametrize("workers", [1, 2])
def test_a_taken_port_is_one_line(server, workers):
    assert f"port {server.port} is already in use" in complaint("--port", server.port, "--workers", workers)


@pytest.mark.parametrize(
    ("arguments", "env", "named"),
    [
        (["--source", "missing.wav"], {}, "missing.wav"),
        (["--tls-cert", "missing.pem"], {}, "missing.pem"),
        (["--nats", "http://localhost"], {}, "nats://"),
        (["--token", ""], {}, "token"),
        (["--allow-origin", "app.example"], {}, "https://"),
        (["--source", "none", "--latency-ms", "1"], {}, "latency"),
        ([], {"RTPITCH_WORKERS": "many"}, "RTPITCH_WORKERS"),
        ([], {"RTPITCH_METHOD": "yin"}, "RTPITCH_METHOD"),
    ],
)
def test_a_bad_setting_is_one_line(arguments, env, named):
    assert named in complaint(*arguments, env=env)


@pytest.mark.parametrize("exposure", [{"host": "0.0.0.0"}, {"nats": "localhost,nats://bus.example"}])
def test_an_open_microphone_needs_to_be_asked_for(exposure):
    with pytest.raises(ParameterError, match="--allow-open-microphone"):
        check(Settings(**exposure))
    for remedy in ({"token": "secret"}, {"allow_open_microphone": True}, {"source": "demo"}):
        check(Settings(**exposure, **remedy))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_clients_properly(number):
    with serve() as server, listener(server) as follower, pusher(server, publish="default") as publisher:
        read(follower)
        publisher.send(pcm())
        early = read_until(publisher, "frame")
        assert server.stop(number) == 0
        for websocket, messages in [(publisher, early + read_all(publisher)), (follower, read_all(follower))]:
            assert covered(messages) == list(range(50))
            assert (messages[-1]["code"], websocket.close_code) == ("shutting_down", 1001)


@pytest.mark.timeout(700)
def test_it_runs_with_nowhere_to_write(tmp_path):
    package = shutil.copytree(
        ROOT / "rtpitch", tmp_path / "rtpitch", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Files stand where folders would be made, since permissions do not stop root.
    for folder in list(package.glob("**/")):
        (folder / "__pycache__").touch()
    nowhere = str(package / "__pycache__")
    env = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], nowhere)
    env |= {"PYTHONPATH": str(tmp_path), "PYTHONSAFEPATH": "1"}
    with serve(env=env) as server, pusher(server) as websocket:
        websocket.send(pcm())
        websocket.send(END)
        assert covered(read_all(websocket)) == list(range(50))
        assert "compiling" in server.log()
