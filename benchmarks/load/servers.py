"""Real server processes on loopback, for tests and the load benchmark."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

Texts = dict[str, str]

ROOT = Path(__file__).parents[2]
_MAIN = "import sys; from rtpitch.cli import main; sys.exit(main())"
RTPITCH = [sys.executable, "-c", _MAIN]
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition: Callable[[], Any], timeout: float = 30.0) -> Any:
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s in vain"
        time.sleep(0.02)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def get(url: str, headers: Texts | None = None) -> tuple[int, str]:
    """Return the status and the text of any answer."""
    try:
        with _DIRECT.open(urllib.request.Request(url, headers=headers or {}), timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


def environment(extra: Texts | None = None) -> Texts:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RTPITCH_")}
    return inherited | (extra or {})


class Program:
    """A child process whose output is kept, and which is stopped on leaving a `with` block."""

    def __init__(self, command: Sequence[object], env: Texts | None = None) -> None:
        self._output = tempfile.TemporaryFile("ab")  # noqa: SIM115
        self.process = subprocess.Popen(
            list(map(str, command)), stdout=self._output, stderr=self._output, env=environment(env), cwd=ROOT
        )

    def log(self) -> str:
        return os.pread(self._output.fileno(), 1 << 24, 0).decode(errors="replace")

    def stop(self, number: int = signal.SIGTERM) -> int:
        """Send a signal, and return the exit code."""
        self.process.send_signal(number)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._output:
            self.stop()


class Server(Program):
    """`rtpitch serve`, with `.port` and the base URLs `.http` and `.ws` once it is ready."""

    def wait_until_ready(self) -> None:
        def ready() -> re.Match[str] | None:
            assert self.process.poll() is None, self.log()
            return re.search(r"ready at http(s?)://\S+:(\d+)", self.log())

        try:
            secure, port = wait_for(ready, timeout=240).groups()
        except AssertionError as error:
            raise AssertionError(f"the server never became ready:\n{self.log()}") from error
        self.port = int(port)
        self.http = f"http{secure}://127.0.0.1:{port}"
        self.ws = f"ws{secure}://127.0.0.1:{port}"

    def metric(self, series: str) -> float:
        lines = get(f"{self.http}/metrics")[1].splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"{series} "))


@contextlib.contextmanager
def serve(*arguments: object, port: int = 0, env: Texts | None = None) -> Iterator[Server]:
    """Run `rtpitch serve` with these arguments. The source is `none` unless they choose one."""
    with Server([*RTPITCH, "serve", "--port", port, "--source", "none", *arguments], env) as server:
        server.wait_until_ready()
        yield server
        assert "Traceback" not in server.log(), server.log()


@contextlib.contextmanager
def listening(command: Sequence[object], port: int, env: Texts | None = None) -> Iterator[Program]:
    """Run another program until it accepts connections on `port`."""
    with Program(command, env) as program:
        wait_for(lambda: accepts(port) or program.process.poll() is not None)
        assert program.process.poll() is None, program.log()
        yield program


def nats_server(program: str, port: int) -> contextlib.AbstractContextManager[Program]:
    return listening([program, "--addr", "127.0.0.1", "--port", port], port)


def haproxy(
    program: str, port: int, replicas: Sequence[Server]
) -> contextlib.AbstractContextManager[Program]:
    """HAProxy with the configuration that is shipped, in front of two servers."""
    env = {f"REPLICA_{number}": f"127.0.0.1:{server.port}" for number, server in enumerate(replicas, 1)}
    command = [program, "-db", "-f", ROOT / "docker" / "haproxy.cfg"]
    return listening(command, port, env | {"BIND": f"127.0.0.1:{port}"})
