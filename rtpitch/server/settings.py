"""How a server is set up."""

import socket
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DEMO_CHANNEL = "demo"


@dataclass(frozen=True)
class Settings:
    """One field for each option of `rtpitch serve`, whose help describes them."""

    source: str = "mic"
    device: str | None = None
    channel: int | None = None
    loop: bool = False
    publish: str = "default"
    tracker: dict[str, Any] = field(default_factory=dict)

    host: str = "127.0.0.1"
    port: int = 8765
    token: str | None = field(default=None, repr=False)
    allow_origin: tuple[str, ...] = ()
    allow_host: tuple[str, ...] = ()
    allow_open_microphone: bool = False
    tls_cert: str | None = None
    tls_key: str | None = None

    workers: int = 1
    nats: str | None = field(default=None, repr=False)
    max_message_bytes: int = 1 << 20
    max_streams: int = 64
    max_listeners: int = 1000
    idle_timeout: float = 60.0
    stall_timeout: float = 30.0
    log_level: str = "info"

    @property
    def source_kind(self) -> str:
        return self.source if self.source in ("mic", "demo", "none") else "file"

    @property
    def nats_urls(self) -> list[str]:
        urls = [url.strip() for url in self.nats.split(",")] if self.nats else []
        return [url if "://" in url else f"nats://{url}" for url in urls]


@dataclass(frozen=True)
class Worker:
    """One process of several. Number 0 plays the server's own source."""

    number: int
    supervisor: socket.socket
    shared_folder: Path
