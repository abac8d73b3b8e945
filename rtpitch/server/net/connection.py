"""One TCP connection, around the I/O-free core of `websockets`.

That library's own asyncio layer runs a task and a queue for each client and encodes a message again
for each of them. Callbacks and shared bytes cost a fraction of that at 100 messages a second.
"""

import asyncio
import contextlib
import logging
import math
import socket
import time
from typing import Protocol, cast

from websockets import http11
from websockets.exceptions import PayloadTooBig
from websockets.frames import Frame, Opcode
from websockets.http11 import Request, Response
from websockets.protocol import State
from websockets.server import ServerProtocol

from rtpitch.protocol.messages import Refusal
from rtpitch.server import metrics
from rtpitch.server.delivery import Link
from rtpitch.server.net import shortcut
from rtpitch.server.net.accepting import HANDSHAKE_TIMEOUT_S
from rtpitch.server.net.spool import Spool
from rtpitch.server.sessions import Session
from rtpitch.server.settings import Settings

_PING_INTERVAL_S = 20.0
# Left alone the kernel buffers megabytes, which is minutes of stale frames.
_SEND_BUFFER_BYTES = 32 << 10
_RECEIVE_BUFFER_BYTES = 256 << 10
_MOST_UNSENT_BYTES = 8 << 20  # Sessions stop writing well before this, but pongs do not.
_READ_BUFFER = memoryview(bytearray(64 << 10))
# A browser sends the cookies of every program on localhost, whatever its port, in one line.
_MOST_REQUEST_BYTES = 512 << 10
http11.MAX_LINE_LENGTH = _MOST_REQUEST_BYTES // 2

log = logging.getLogger("rtpitch")
# At its debug level the library logs URLs and headers, which may hold the token.
_MUTED = logging.Logger("rtpitch.websockets", logging.CRITICAL)


class Router(Protocol):
    connections: set["Connection"]

    def respond(self, request: Request, peer: str) -> Response | None:
        """Answer a plain HTTP request, or return None to accept it as a websocket."""

    def open_session(self, request: Request, link: Link, peer: str) -> Session: ...


class Connection(asyncio.BufferedProtocol):
    """The `Link` of a session."""

    def __init__(self, router: Router, settings: Settings) -> None:
        self.session: Session | None = None
        self.blocked = False
        self._router = router
        self._settings = settings
        self._websocket = ServerProtocol(max_size=settings.max_message_bytes, logger=_MUTED)
        self._transport: asyncio.Transport
        self._peer = ""
        self._unparsed_bytes: float = 0  # At least what the library holds, so that 0 means between frames.
        self._is_fragmented = False
        self._fragments = bytearray()
        self._fragmented_opcode = Opcode.BINARY
        now = time.monotonic()
        self._deadline: float | None = now + HANDSHAKE_TIMEOUT_S
        self._next_ping = now + _PING_INTERVAL_S
        self._written = self._taken = self._request_bytes = 0
        self._is_full = False  # The transport has more than it wants.
        self._spool = Spool()
        self._most_spooled = 0
        self._close_code: int | None = None
        self._last_progress = self.last_heard = now

    def write(self, data: bytes) -> None:
        if not data or self._deadline is not None:
            return
        if self._is_full and self._most_spooled:
            self._spool.add(data)
            self.blocked = self._spool.size > self._most_spooled
        else:
            self._put(data)

    def ping(self) -> None:
        if self._deadline is None and not self._is_full:
            self._websocket.send_ping(b"")
            self._send_protocol_data()

    def close(self, code: int) -> None:
        self._close_code = code
        if self._websocket.state is State.OPEN and not self._spool.size:
            self._websocket.send_close(code)
        self._send_protocol_data()
        self.hold_input(False)

    def cut_off(self) -> None:
        if self.session:
            metrics.ERRORS.labels("stalled").inc()
            log.warning("%s %s stopped reading and was cut off", self.session.role, self._peer)
        self.abort()

    def hold_input(self, held: bool) -> None:
        if self._transport.is_closing():
            return
        if held:
            self._transport.pause_reading()
        else:
            self._transport.resume_reading()

    def abort(self) -> None:
        self._transport.abort()

    def tick(self, now: float) -> None:
        """Enforce the time limits. One timer for all connections is cheaper than several for each."""
        unsent = self._transport.get_write_buffer_size()
        taken = self._written - unsent
        if taken != self._taken or not unsent:
            self._taken, self._last_progress = taken, now
        if self._deadline is not None:
            if unsent:  # The wait for the client's close starts once it has been sent everything.
                self._deadline = now + self._settings.stall_timeout
            elif now > self._deadline:
                self.abort()
        elif now > self._next_ping:
            # Pings keep proxies from closing a quiet channel, and make TCP notice a peer that has gone.
            self._next_ping = now + _PING_INTERVAL_S
            self.ping()
        waiting_on_client = self.blocked or self._deadline is not None
        stalled = waiting_on_client and now - self._last_progress > self._settings.stall_timeout
        if stalled or unsent > _MOST_UNSENT_BYTES:
            self.cut_off()
        elif self.session and not self.session.closed:
            self.session.on_tick(now)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peer = "{}:{}".format(*transport.get_extra_info("peername") or ("unknown", 0))
        self._router.connections.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._router.connections.discard(self)
        self._websocket.receive_eof()  # Lets go of a half-read message.
        if self.session:
            self.session.finish()
            self.session = None

    def pause_writing(self) -> None:
        self._is_full = True
        self.blocked = self._spool.size >= self._most_spooled

    def resume_writing(self) -> None:
        self._is_full = False
        while self._spool.size and not self._is_full and self._websocket.state is State.OPEN:
            self._put(self._spool.take())
        self.blocked = self._is_full and self._spool.size >= self._most_spooled
        if self._close_code is not None:
            self.close(self._close_code)
        elif self.session and not (self.session.closed or self.blocked):
            self.session.on_unblocked()

    def get_buffer(self, sizehint: int) -> memoryview:
        return _READ_BUFFER  # Shared, since it is copied before anything else runs.

    def buffer_updated(self, nbytes: int) -> None:
        self.last_heard = time.monotonic()
        data, start, session = _READ_BUFFER[:nbytes].tobytes(), 0, self.session
        if session is None:
            self._request_bytes += nbytes
            if self._request_bytes > _MOST_REQUEST_BYTES:
                self.abort()
                return
            self._unparsed_bytes = 0 if data.find(b"\r\n\r\n") == nbytes - 4 >= 0 else math.inf
        else:
            while not (self._unparsed_bytes or self._is_fragmented or session.closed):
                if not (audio := shortcut.read_audio(data, start, self._settings.max_message_bytes)):
                    break
                payload, start = audio
                try:
                    session.on_audio(payload)
                except Exception as fault:
                    session.fail(fault)
                if start == nbytes:
                    return
            self._unparsed_bytes += nbytes - start
        self._parse(data[start:])

    def _parse(self, data: bytes) -> None:
        websocket = self._websocket
        websocket.receive_data(data)
        try:
            for event in websocket.events_received():
                if isinstance(event, Frame):
                    self._unparsed_bytes -= shortcut.least_size(event)
                    self._on_frame(event)
                elif isinstance(event, Request):
                    self._on_request(event)
        except Exception as fault:
            if self.session is None:
                raise
            self.session.fail(fault)
        if websocket.state is not State.OPEN and self.session:
            if isinstance(websocket.parser_exc, PayloadTooBig):
                limit = self._settings.max_message_bytes
                self.session.fail(Refusal("message_too_large", f"Send at most {limit} bytes in a message."))
            self.session.finish()
        self._send_protocol_data()

    def _on_request(self, request: Request) -> None:
        response = self._router.respond(request, self._peer) or self._websocket.accept(request)
        self._websocket.send_response(response)
        self._send_protocol_data()
        if self._websocket.state is State.OPEN:
            self._deadline = None
            self._tune_socket()
            self.session = self._router.open_session(request, self, self._peer)
            self._most_spooled = self.session.unread_bytes_allowed
            # One byte, because over TLS a limit of zero blocks with nothing waiting.
            self._transport.set_write_buffer_limits(high=1, low=0)

    def _on_frame(self, frame: Frame) -> None:
        opcode, data = frame.opcode, frame.data
        if opcode > Opcode.BINARY or self.session is None or self.session.closed:
            return
        if opcode is Opcode.CONT or not frame.fin:
            if opcode is not Opcode.CONT:
                self._fragmented_opcode = opcode
            self._fragments += data
            self._is_fragmented = not frame.fin
            if not frame.fin:
                return
            opcode, data, self._fragments = self._fragmented_opcode, self._fragments, bytearray()
        if opcode is Opcode.BINARY:
            self.session.on_audio(bytes(data))
        else:
            self.session.on_text(bytes(data))

    def _send_protocol_data(self) -> None:
        for data in self._websocket.data_to_send():
            if data:
                self._put(data)
            elif self._transport.can_write_eof():
                with contextlib.suppress(OSError):
                    self._transport.write_eof()
            else:
                self._transport.close()
        is_closing = self._close_code is not None or self._websocket.state is not State.OPEN
        if is_closing and self._deadline is None:
            self._deadline = time.monotonic() + self._settings.stall_timeout

    def _put(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._written += len(data)
            self._transport.write(data)

    def _tune_socket(self) -> None:
        sock = self._transport.get_extra_info("socket")
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
