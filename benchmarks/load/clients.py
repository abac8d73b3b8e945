"""Bare websocket clients, cheap enough for hundreds to share two cores with the server."""

import asyncio
import functools
import json
import socket
import struct
import time
from array import array
from collections.abc import Sequence
from typing import Any, Self, cast

import numpy as np
from websockets.frames import Frame, Opcode

from rtpitch.audio.demo import SAMPLE_RATE, duet

_FRAME_PREFIX = b'{"type":"frame","index":'
_END = Frame(Opcode.TEXT, b'{"type":"end"}').serialize(mask=True)
HANDSHAKE = (
    "GET {} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)
_READ_BUFFER = memoryview(bytearray(1 << 16))


class Client(asyncio.BufferedProtocol):
    """Notes when each frame came, and counts the indexes that went missing with and without a `gap`."""

    def __init__(self) -> None:
        self.transport: asyncio.Transport
        self.greeted = asyncio.Event()
        self.closed = asyncio.Event()
        self.indexes, self.arrivals = array("q"), array("d")
        self.news: list[tuple[float, dict[str, Any]]] = []
        self.in_gaps = self.unreported = 0
        self._expected: int | None = None
        self._upgraded = False
        self._unparsed = b""

    @classmethod
    async def connect(cls, port: int, target: str, receive_buffer: int | None = None) -> Self:
        """Return once the server has said hello or has closed."""
        loop, sock = asyncio.get_running_loop(), socket.socket(proto=socket.IPPROTO_TCP)
        sock.setblocking(False)
        if receive_buffer:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        await loop.sock_connect(sock, ("127.0.0.1", port))
        transport, client = await loop.create_connection(cls, sock=sock)
        transport.write(HANDSHAKE.format(target).encode())
        await client.greeted.wait()
        return client

    def vanish(self) -> None:
        """Reset the connection, as a crashed program would."""
        if not self.transport.is_closing():
            sock = self.transport.get_extra_info("socket")
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.news.append((time.perf_counter(), {"type": "closed"}))
        self.greeted.set()
        self.closed.set()

    def get_buffer(self, sizehint: int) -> memoryview:
        return _READ_BUFFER

    def buffer_updated(self, nbytes: int) -> None:
        now, data, at = time.perf_counter(), self._unparsed + _READ_BUFFER[:nbytes], 0
        if not self._upgraded and b"\r\n\r\n" in data:
            self._upgraded, at = data.startswith(b"HTTP/1.1 101"), data.index(b"\r\n\r\n") + 4
        while self._upgraded and len(data) - at >= 4:
            size, start = data[at + 1], at + 2
            if size == 126:
                size, start = int.from_bytes(data[start : start + 2]), start + 2
            if start + size > len(data):
                break
            if data.startswith(_FRAME_PREFIX, start):
                digits = start + len(_FRAME_PREFIX)
                index = int(data[digits : data.index(b",", digits)])
                self._account(index, index)
                self.indexes.append(index)
                self.arrivals.append(now)
            elif data[at] & 15 == Opcode.TEXT:
                self._on_message(now, data[start : start + size])
            elif data[at] & 15 == Opcode.CLOSE:
                self.transport.close()
            at = start + size
        self._unparsed = data[at:]

    def _on_message(self, now: float, text: bytes) -> None:
        if text.startswith(b'{"type":"interim"'):
            return
        message = json.loads(text)
        self.news.append((now, message))
        if message["type"] == "hello":
            self._expected = None
            self.greeted.set()
        elif message["type"] == "gap":
            self._account(message["first"], message["last"])
            self.in_gaps += message["last"] - message["first"] + 1

    def _account(self, first: int, last: int) -> None:
        if self._expected is not None:
            self.unreported += abs(first - self._expected)
        self._expected = last + 1


class Pusher(Client):
    def __init__(self) -> None:
        super().__init__()
        self.sent = array("d")
        """When each block was written."""

    @property
    def was_refused(self) -> bool:
        return any(message.get("code") == "too_many_streams" for _, message in self.news)

    def push(self, message: bytes) -> None:
        if not self.transport.is_closing():
            self.sent.append(time.perf_counter())
            self.transport.write(message)

    async def end(self) -> None:
        if not self.transport.is_closing():
            self.transport.write(_END)
        await self.closed.wait()


@functools.cache
def audio_blocks(sample_rate: int, block_ms: int) -> list[np.ndarray]:
    """The demo's two voices as 16-bit PCM."""
    from scipy.signal import resample_poly

    samples = (resample_poly(duet(), sample_rate, SAMPLE_RATE) * 32767).astype("<i2")
    size = sample_rate * block_ms // 1000
    return np.split(samples[: len(samples) // size * size], len(samples) // size)


def audio_messages(sample_rate: int, block_ms: int) -> list[bytes]:
    """The same as websocket messages, ready to write."""
    blocks = audio_blocks(sample_rate, block_ms)
    return [Frame(Opcode.BINARY, block.tobytes()).serialize(mask=True) for block in blocks]


async def play(pushers: Sequence[Pusher], messages: list[bytes], block_s: float, blocks: int) -> float:
    """Push in real time, with the streams spread over the block. Returns the longest slip, in seconds."""
    start, slip = time.perf_counter(), 0.0
    for turn in range(blocks * len(pushers)):
        block, number = divmod(turn, len(pushers))
        early = start + turn * block_s / len(pushers) - time.perf_counter()
        if early > 0 or number == 0:  # Even when late, arrivals must be read in their turn.
            await asyncio.sleep(max(early, 0))
        slip = max(slip, -early)
        pushers[number].push(messages[(block + 97 * number) % len(messages)])
    return slip
