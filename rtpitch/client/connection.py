"""Opening, reading and leaving a websocket to a server, with a bound on every wait but that for frames."""

import asyncio
import contextlib
import ipaddress
import json
from collections.abc import AsyncIterator, Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.proxy import get_proxy
from websockets.uri import parse_uri

from rtpitch.client.events import ServerError
from rtpitch.errors import ParameterError

DEFAULT_URL = "ws://127.0.0.1:8765"
_LEAVING_S = 1.0


@contextlib.asynccontextmanager
async def connected(
    url: str, route: str, token: str | None, query: Mapping[str, Any], **options: Any
) -> AsyncIterator[ClientConnection]:
    socket = await _connect(_address(url, route, query), token, options)
    try:
        yield socket
    finally:
        try:
            # The library's own timeout leaves out the wait to send, which a frozen server never ends.
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(socket.close(), _LEAVING_S)
        finally:
            socket.transport.abort()


async def receive(socket: ClientConnection) -> str | bytes:
    try:
        return await socket.recv()
    except ConnectionClosed as error:
        raise ServerError("connection_lost", "The connection to the server was lost.") from error


def _address(url: str, route: str, query: Mapping[str, Any]) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("ws", "wss", "http", "https") or not parts.hostname:
        raise ParameterError(f"url={url!r}: give the server's address, as in {DEFAULT_URL!r}")
    given = {name: "true" if value is True else value for name, value in query.items() if value is not None}
    return parts._replace(
        scheme=parts.scheme.replace("http", "ws"),
        path=f"{parts.path.rstrip('/')}/v1/{route}",
        query="&".join(filter(None, [parts.query, urlencode(given)])),
        fragment="",
    ).geturl()


async def _connect(address: str, token: str | None, options: Mapping[str, Any]) -> ClientConnection:
    headers = {"Authorization": f"Bearer {token}"} if token else None
    parts, proxy = urlsplit(address), None
    try:
        if not _is_this_machine(parts.hostname or ""):
            proxy = get_proxy(parse_uri(address))
        return await connect(address, additional_headers=headers, compression=None, proxy=proxy, **options)
    except (OSError, WebSocketException, ImportError) as error:  # A SOCKS proxy needs another package.
        if isinstance(error, InvalidStatus):
            with contextlib.suppress(ValueError, KeyError, TypeError):
                refusal = json.loads(error.response.body)
                raise ServerError(refusal["code"], refusal["message"]) from None
        server = parts.netloc.rpartition("@")[2]
        if proxy:  # Its URL may hold a password.
            via = urlsplit(proxy).netloc.rpartition("@")[2] or "of the system"
            cause = str(error).replace(proxy, via)
            message = f"Cannot connect to {server} through the proxy {via}; NO_PROXY avoids it. ({cause})"
        else:
            message = f"Cannot connect to {server}; is `rtpitch serve` running there? ({error})"
        raise ServerError("connection_lost", message) from error


def _is_this_machine(host: str) -> bool:
    """To a proxy, these names would mean the proxy's own machine."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified
