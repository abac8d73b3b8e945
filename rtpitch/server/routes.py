"""Sends each request to its answer or its session, if it may come in."""

import logging
from http import HTTPStatus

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

log = logging.getLogger("rtpitch")


class Routes:
    def __init__(self, context: Context) -> None:
        self.connections: set[Connection] = set()
        self.stopping = False
        self._context = context
        self._access = Access(context.settings)

    def respond(self, request: Request, peer: str) -> Response | None:
        path, _, query = request.path.partition("?")
        try:
            if path == "/healthz":  # A load balancer probes under any name.
                answer = self._health()
            else:
                self._access.check_site(request.headers)
                if path in ("/v1/listen", "/v1/track"):
                    return None
                answer = self._page(request, path, query)
                if origin := request.headers.get("Origin"):
                    answer.headers["Access-Control-Allow-Origin"] = origin
        except Refusal as refusal:
            if refusal.error.code != "not_found":
                metrics.ERRORS.labels(refusal.error.code).inc()
                log.warning("client %s: %s: %s", peer, refusal.error.code, refusal)
            answer = pages.refusal_response(refusal)
        if getattr(request, "method", "GET") == "HEAD":  # Older versions of websockets allow only GET.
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
        state = "stopping" if self.stopping else "ready" if self._context.ready.is_set() else "starting"
        status = HTTPStatus.OK if state == "ready" else HTTPStatus.SERVICE_UNAVAILABLE
        return pages.json_response({"status": state}, status)

    def _page(self, request: Request, path: str, query: str) -> Response:
        if path == "/v1/schema":
            return pages.json_response(schema())
        if path not in ("/v1/info", "/metrics"):
            return pages.file_response(path)
        self._access.check_token(request.headers, parse_query(query))
        if path == "/metrics":
            return pages.response(metrics.report(), CONTENT_TYPE_LATEST)
        return pages.json_response(pages.info(self._context.settings, self._context.hub.names()))
