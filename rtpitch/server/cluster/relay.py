"""The bus between the workers of one server: socket pairs that meet in the supervisor."""

import asyncio
import contextlib
import socket
import struct
from collections.abc import Callable

_HEADER = struct.Struct("!HI")  # The lengths of the subject and of the packet.
_MOST_UNSENT_BYTES = 4 << 20
STOP = "stop"
"""The subject on which the supervisor stops its workers. Windows has no signal that would be gentle."""


def _send(writer: asyncio.StreamWriter, subject: bytes, packet: bytes) -> None:
    # A process that has stopped reading loses packets, which its listeners see as a gap.
    if not writer.is_closing() and writer.transport.get_write_buffer_size() < _MOST_UNSENT_BYTES:
        writer.write(_HEADER.pack(len(subject), len(packet)) + subject + packet)


async def _receive(reader: asyncio.StreamReader, handle: Callable[[bytes, bytes], None]) -> None:
    """Return when the other end closes."""
    try:
        while True:
            subject_size, packet_size = _HEADER.unpack(await reader.readexactly(_HEADER.size))
            body = await reader.readexactly(subject_size + packet_size)
            handle(body[:subject_size], body[subject_size:])
    except (asyncio.IncompleteReadError, ConnectionError):
        return


class Relay:
    """The supervisor's end: hands each worker's packets to all the others."""

    def __init__(self) -> None:
        self._writers: set[asyncio.StreamWriter] = set()
        self._is_stopping = False

    def stop_workers(self) -> None:
        self._is_stopping = True
        for writer in self._writers:
            _send(writer, STOP.encode(), b"")

    async def serve(self, link: socket.socket) -> None:
        """Relay for one worker until it exits."""
        reader, own = await asyncio.open_connection(sock=link)

        def spread(subject: bytes, packet: bytes) -> None:
            for writer in self._writers - {own}:
                _send(writer, subject, packet)

        self._writers.add(own)
        if self._is_stopping:
            self.stop_workers()
        try:
            await _receive(reader, spread)
        finally:
            self._writers.remove(own)
            own.close()


class RelayBus:
    """A worker's end."""

    def __init__(self, link: socket.socket) -> None:
        self._link = link
        self._writer: asyncio.StreamWriter | None = None
        self._handlers: dict[str, Callable[[bytes], None]] = {}

    async def run(self) -> None:
        """Return when the supervisor has gone."""
        reader, writer = await asyncio.open_connection(sock=self._link)
        self._writer = writer
        try:
            await _receive(reader, self._deliver)
        finally:
            writer.close()

    def hang_up(self) -> None:
        """`run` returns once the supervisor has read everything. Closing sooner could lose packets."""
        writer, self._writer = self._writer, None
        if writer and not writer.is_closing():
            with contextlib.suppress(OSError):
                writer.write_eof()

    def publish(self, subject: str, packet: bytes) -> None:
        if self._writer:
            _send(self._writer, subject.encode(), packet)

    def subscribe(self, subject: str, handler: Callable[[bytes], None]) -> None:
        self._handlers[subject] = handler

    def unsubscribe(self, subject: str) -> None:
        del self._handlers[subject]

    def _deliver(self, subject: bytes, packet: bytes) -> None:
        if handler := self._handlers.get(subject.decode()):
            handler(packet)
