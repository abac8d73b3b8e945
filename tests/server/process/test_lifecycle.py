"""Starting, refusing to start, and stopping."""

import os
import resource
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.load.servers import ROOT, RTPITCH, Server, environment, free_port, get, serve, wait_for
from rtpitch.errors import ParameterError
from rtpitch.server.process.startup import allow_many_sockets, check
from rtpitch.server.settings import Settings
from tests.server.clients import END, covered, listener, pcm, pusher, read, read_all, read_until
from tests.server.test_track import push_all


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
        (["--source", "none", "--method", "wu"], {"RTPITCH_FOCUS": "voice"}, "focus"),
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


def test_ctrl_c_while_workers_start_is_quiet():
    command = [*RTPITCH, "serve", "--port", "0", "--source", "none", "--workers", "2"]
    options = {"env": environment(), "cwd": ROOT, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **options) as supervisor:
        # Two workers and multiprocessing's own helper, of which the last is now importing.
        wait_for(
            lambda: sum(c.cpu_times().user > 0.02 for c in psutil.Process(supervisor.pid).children()) >= 2
        )
        os.killpg(supervisor.pid, signal.SIGINT)
        log = supervisor.communicate(timeout=60)[1]
    assert supervisor.returncode == 0 and "Traceback" not in log, log


def test_workers_can_accept_from_one_socket_as_on_windows_and_macos():
    main = "import rtpitch.server.process.startup as s; s.shares_listener = lambda _: True; " + RTPITCH[-1]
    with Server([sys.executable, "-c", main, "serve", "--port", 0, "--source", "none"]) as server:
        server.wait_until_ready()
        assert covered(push_all(server, [pcm()])) == list(range(50))
        assert server.stop() == 0 and "Traceback" not in server.log()


def test_the_limit_on_open_files_is_raised_as_far_as_macos_allows(monkeypatch):
    limits = [256, resource.RLIM_INFINITY]

    def setrlimit(_, wanted):
        if not 0 < wanted[0] <= 24_576:
            raise ValueError("current limit exceeds maximum limit")
        limits[:] = wanted

    monkeypatch.setattr(resource, "getrlimit", lambda _: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", setrlimit)
    allow_many_sockets()
    assert limits == [24_576, resource.RLIM_INFINITY]


def test_the_page_does_not_wait_for_numba():
    script = "import sys, rtpitch.server.process.service; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.timeout(700)
def test_with_nowhere_to_write_it_compiles_says_so_and_serves_the_page_meanwhile(tmp_path):
    package = shutil.copytree(
        ROOT / "rtpitch", tmp_path / "rtpitch", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(ROOT / "clients/web", package / "clients/web")  # As in the wheel.
    # Files stand where folders would be made, since permissions do not stop root.
    for folder in list(package.glob("**/")):
        (folder / "__pycache__").touch()
    nowhere = str(package / "__pycache__")
    env = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], nowhere)
    env |= {"PYTHONPATH": str(tmp_path), "PYTHONSAFEPATH": "1"}
    port = free_port()
    with Server([*RTPITCH, "serve", "--port", port, "--source", "none"], env) as server:
        wait_for(lambda: "compiling" in server.log(), timeout=120)
        url = f"127.0.0.1:{port}"
        assert [get(f"http://{url}{path}")[0] for path in ("/", "/v1/info", "/healthz")] == [200, 200, 503]
        with pusher(f"ws://{url}", progress="true") as websocket, listener(f"ws://{url}") as unasked:
            assert "compiling the method fusion" in read(websocket)["message"]
            server.wait_until_ready()
            websocket.send(pcm())
            websocket.send(END)
            assert covered(read_all(websocket)) == list(range(50))
            assert read(unasked)["type"] == "hello"
        assert "Traceback" not in server.log()
