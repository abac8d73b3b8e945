"""Setting a process up. What can be refused is refused first, so that a mistake costs no wait."""

import asyncio
import contextlib
import errno
import importlib.util
import ipaddress
import logging
import os
import signal
import socket
import ssl
import sys
from typing import Any
from urllib.parse import urlsplit

from rtpitch.audio.live.source import Source
from rtpitch.config import TrackerConfig
from rtpitch.errors import ParameterError, RtpitchError
from rtpitch.server.net.accepting import BACKLOG
from rtpitch.server.net.access import Access
from rtpitch.server.settings import DEMO_CHANNEL, Settings

_MOST_OPEN_FILES = (1 << 20, 65_536, 24_576, 10_240, 4096)

log = logging.getLogger("rtpitch")


def set_up_logging(settings: Settings, worker: int | None = None) -> None:
    name = "rtpitch" if worker is None else f"rtpitch[{worker}]"
    # A copy of standard error, since the original is muted while PortAudio looks for a device.
    stream = os.fdopen(os.dup(2), "w", errors="backslashreplace")
    logging.basicConfig(
        stream=stream, format=f"%(asctime)s {name} %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S"
    )
    log.setLevel(settings.log_level.upper())


def on_stop_signal(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))


def check(settings: Settings) -> None:
    TrackerConfig(**settings.tracker)
    Access(settings)
    tls_context(settings)
    make_source(settings)
    if settings.publish == DEMO_CHANNEL:
        raise ParameterError(f"--publish {DEMO_CHANNEL} is the name of the built-in demo; choose another")
    if settings.nats and importlib.util.find_spec("nats") is None:
        raise RtpitchError("--nats needs the nats extra: pip install nats-py")
    hosts = [_address(settings)[1][0], *map(_nats_host, settings.nats_urls)]
    exposed = [host for host in hosts if not _is_loopback(host)]
    if exposed and settings.source == "mic" and not (settings.token or settings.allow_open_microphone):
        raise ParameterError(
            f"anyone who can reach {exposed[0]} could follow the microphone: "
            "set --token, choose another --source, or pass --allow-open-microphone"
        )


def _nats_host(url: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("nats", "tls") and parts.hostname and parts.port != 0:
            return parts.hostname
    raise ParameterError("--nats takes URLs such as nats://host:4222 or tls://host:4222, with commas between")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def make_source(settings: Settings) -> Source | None:
    if settings.source == "none":
        return None
    if settings.source == "mic":
        from rtpitch.audio.live.microphone import Microphone

        return Microphone(settings.device, channel=settings.channel)
    if settings.source == "demo":
        from rtpitch.audio.demo import Demo

        return Demo()
    from rtpitch.audio.live.playback import Playback

    return Playback(settings.source, loop=settings.loop, channel=settings.channel)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.tls_cert is None:
        if settings.tls_key is not None:
            raise ParameterError("--tls-key needs --tls-cert")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        files = " and ".join(filter(None, [settings.tls_cert, settings.tls_key]))
        raise RtpitchError(
            f"cannot load a PEM certificate and its unencrypted key from {files}: {error}"
        ) from None
    return context


def allow_many_sockets() -> None:
    """The usual soft limit on open files, 256 or 1,024, is below the default limit on listeners."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # macOS calls its hard limit infinite, but refuses what is over a limit of the kernel's own.
    for wanted in _MOST_OPEN_FILES:
        limit = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if soft == resource.RLIM_INFINITY or soft >= limit:
            return
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
            return


def shares_listener(settings: Settings) -> bool:
    """Whether the workers accept from one socket. On Linux each has its own."""
    return settings.workers > 1 and sys.platform != "linux"


def listen(settings: Settings) -> list[socket.socket]:
    """Return a listening socket for each worker."""
    family, address = _address(settings)
    try:
        first = socket.create_server(address, family=family, backlog=BACKLOG)
        if settings.workers == 1 or shares_listener(settings):
            return [first] * settings.workers
        # Linux spreads connections evenly over sockets that share a port. The plain socket came
        # first because sharing would not notice another server that shares too.
        address = first.getsockname()
        first.close()
        return [
            socket.create_server(address, family=family, backlog=BACKLOG, reuse_port=True)
            for _ in range(settings.workers)
        ]
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise RtpitchError(
                f"port {settings.port} is already in use; choose another with --port"
            ) from None
        raise RtpitchError(
            f"cannot listen on {settings.host} port {settings.port}: {error.strerror}"
        ) from None


def url(settings: Settings, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"{'https' if settings.tls_cert else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


def _address(settings: Settings) -> tuple[socket.AddressFamily, Any]:
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ParameterError(f"--host {settings.host!r} is not an address of this machine") from None
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address
