"""The plain HTTP answers: the display's files, and JSON about the server."""

import functools
import json
from http import HTTPStatus
from pathlib import Path
from typing import Any

from websockets.datastructures import Headers
from websockets.http11 import Response

import rtpitch
from rtpitch import methods
from rtpitch.protocol import limits
from rtpitch.protocol.messages import PROTOCOL_VERSION, Refusal
from rtpitch.server.settings import DEMO_CHANNEL, Settings

_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}
_STATUSES = {
    "unauthorized": HTTPStatus.UNAUTHORIZED,
    "forbidden": HTTPStatus.FORBIDDEN,
    "not_found": HTTPStatus.NOT_FOUND,
}


def response(body: bytes, media_type: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    headers = Headers(
        {
            "Content-Type": media_type,
            "Content-Length": str(len(body)),
            "Connection": "close",
            "Cache-Control": "no-cache",
            "X-Content-Type-Options": "nosniff",
            "Content-Security-Policy": "frame-ancestors 'self'",
            "Referrer-Policy": "no-referrer",  # The page's URL may hold the token.
        }
    )
    return Response(status.value, status.phrase, headers, body)


def json_response(content: Any, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return response(json.dumps(content).encode() + b"\n", "application/json", status)


def preflight_response() -> Response:
    answer = response(b"", "text/plain")
    answer.headers["Access-Control-Allow-Methods"] = "GET, HEAD"
    answer.headers["Access-Control-Allow-Headers"] = "Authorization, *"
    answer.headers["Access-Control-Allow-Private-Network"] = "true"
    answer.headers["Access-Control-Max-Age"] = "600"
    return answer


def refusal_response(refusal: Refusal) -> Response:
    status = _STATUSES.get(refusal.error.code, HTTPStatus.BAD_REQUEST)
    answer = json_response(refusal.error.model_dump(), status)
    if status is HTTPStatus.UNAUTHORIZED:
        answer.headers["WWW-Authenticate"] = "Bearer"
    return answer


def file_response(path: str) -> Response:
    file = _files().get(path)
    if file is None:
        raise Refusal("not_found", "No such route. The websockets are /v1/listen and /v1/track.")
    return response(file.read_bytes(), _MEDIA_TYPES[file.suffix])


@functools.cache
def _files() -> dict[str, Path]:
    """Only paths in this table are served, so none is ever built from a request."""
    package = Path(rtpitch.__file__).parent
    clients = package / "clients" if (package / "clients").is_dir() else package.parent / "clients"
    web = clients / "web"
    files = {f"/{file.relative_to(web).as_posix()}": file for file in web.rglob("*")}
    files |= {"/": web / "index.html", "/rtpitch.js": clients / "js" / "rtpitch.js"}
    return {path: file for path, file in files.items() if file.suffix in _MEDIA_TYPES and file.is_file()}


def _details(method: methods.Abilities) -> dict[str, Any]:
    names = ("fmin", "fmax", "least_latency_ms", "default_latency_ms", "most_latency_ms")
    return {name: getattr(method, name) for name in names} | {"focus": method.foci}


def info(settings: Settings, channels: set[str]) -> dict[str, Any]:
    return {
        "protocol": PROTOCOL_VERSION,
        "version": rtpitch.__version__,
        "methods": methods.NAMES,
        "default_method": settings.tracker.get("method", methods.DEFAULT),
        "method_details": {name: _details(methods.ABILITIES[name]) for name in methods.NAMES},
        "default_focus": settings.tracker.get("focus", "any"),
        "source": settings.source_kind,
        "default_channel": settings.publish,
        "channels": sorted(channels | {DEMO_CHANNEL}),
        "limits": {
            "max_message_bytes": settings.max_message_bytes,
            "max_streams": settings.max_streams,
            "max_listeners": settings.max_listeners,
            "idle_timeout": settings.idle_timeout,
            "stall_timeout": settings.stall_timeout,
            "min_sample_rate": limits.MIN_SAMPLE_RATE,
            "max_sample_rate": limits.MAX_SAMPLE_RATE,
            "max_channels": limits.MAX_CHANNELS,
        },
    }
