"""Sends each request to its answer or its session, if it may come in."""

import logging
from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import parse_qsl

from prometheus_client import CONTENT_TYPE_LATEST
from websockets.http11 import Request, Response

from rtpitch.protocol.messages import Refusal, schema
from rtpitch.protocol.options import DeliveryOptions, ListenOptions, TrackOptions, parse_query
from rtpitch.server import metrics
from rtpitch.server.delivery import Link
from rtpitch.server.net import pages
from rtpitch.server.net.access import Access
from rtpitch.server.net.connection import Connection
from rtpitch.server.pushing import PushSession
from rtpitch.server.sessions import SHUTTING_DOWN, Context, ListenSession, Session

_WEBSOCKETS = ("/v1/listen", "/v1/track")

log = logging.getLogger("rtpitch")


class Routes:
    def __init__(self, context: Context) -> None:
        self.connections: set[Connection] = set()
        self.stopping = False
        self.nats_is_connected: Callable[[], bool] = lambda: False
        self._context = context
        self._access = Access(context.settings)

    def respond(self, request: Request, peer: str) -> Response | None:
        path, _, query = request.path.partition("?")
        answer: Response | None
        readable_by: str | None = None
        try:
            if path == "/healthz":  # A load balancer probes under any name, and a refused page learns why.
                answer, readable_by = self._health(), "*"
            else:
                self._access.check_site(request.headers)
                readable_by = request.headers.get("Origin")
                answer = self._answer(request, path, query)
        except Refusal as refusal:
            if refusal.error.code != "not_found":
                metrics.ERRORS.labels(refusal.error.code).inc()
                log.warning("client %s: %s: %s", peer, refusal.error.code, refusal)
            answer = pages.refusal_response(refusal)
        if answer and readable_by:
            answer.headers["Access-Control-Allow-Origin"] = readable_by
        if answer and request.method == "HEAD":
            answer.body = b""
        return answer

    def open_session(self, request: Request, link: Link, peer: str) -> Session:
        """Faults are reported after the handshake, since a browser cannot see why one failed."""
        try:
            session = self._admit(request, link, peer)
        except Refusal as refusal:
            session = Session(link, peer, DeliveryOptions())
            session.fail(refusal)
        else:
            session.start()
        return session

    def _admit(self, request: Request, link: Link, peer: str) -> Session:
        path, _, query_text = request.path.partition("?")
        query, settings = parse_query(query_text), self._context.settings
        self._access.check_token(request.headers, query)
        if self.stopping:
            raise Refusal("shutting_down", str(SHUTTING_DOWN))
        if path == "/v1/track":
            options = TrackOptions.parse(query)
            if self._count(PushSession.role) >= settings.max_streams:
                raise Refusal("too_many_streams", f"The limit of {settings.max_streams} streams is reached.")
            self._context.load.check_room()
            return PushSession(link, peer, options, self._context)
        if self._count(ListenSession.role) >= settings.max_listeners:
            raise Refusal(
                "too_many_listeners", f"The limit of {settings.max_listeners} listeners is reached."
            )
        return ListenSession(link, peer, ListenOptions.parse(query), self._context)

    def _count(self, role: str) -> int:
        sessions = (connection.session for connection in self.connections)
        return sum(1 for session in sessions if session and session.role == role and not session.closed)

    def _health(self) -> Response:
        context = self._context
        state = "stopping" if self.stopping else "ready" if context.ready.is_set() else "starting"
        status = HTTPStatus.OK if state == "ready" else HTTPStatus.SERVICE_UNAVAILABLE
        # Without NATS a server still serves, and a balancer must not drop all of them at once.
        nats = {"nats": "connected" if self.nats_is_connected() else "away"} if context.settings.nats else {}
        return pages.json_response({"status": state} | nats, status)

    def _answer(self, request: Request, path: str, query: str) -> Response | None:
        if request.method == "OPTIONS":  # A browser sends this one without its token.
            return pages.preflight_response()
        if path == "/v1/schema":
            return pages.json_response(schema())
        if path not in (*_WEBSOCKETS, "/v1/info", "/metrics"):
            return pages.file_response(path)
        self._access.check_name(request.headers, dict(parse_qsl(query)))
        if path in _WEBSOCKETS:
            return None
        self._access.check_token(request.headers, parse_query(query))
        if path == "/metrics":
            return pages.response(metrics.report(), CONTENT_TYPE_LATEST)
        return pages.json_response(pages.info(self._context.settings, self._context.hub.names()))
