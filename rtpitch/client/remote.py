"""The client's side of the websocket protocol."""

import asyncio
import contextlib
import json
import random
from collections.abc import AsyncGenerator, AsyncIterable, Iterable, Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

import numpy as np
from numpy.typing import ArrayLike
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.protocol import State

from rtpitch.client.bridge import on_own_thread
from rtpitch.client.events import Delivery, ServerError, TrackerOptions
from rtpitch.errors import ParameterError
from rtpitch.frame import Frame
from rtpitch.protocol.messages import End, Gap, Hello, Status, WarningMessage
from rtpitch.samples import SampleReader

DEFAULT_URL = "ws://127.0.0.1:8765"
Audio = np.ndarray | Iterable[ArrayLike] | AsyncIterable[ArrayLike]

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 4.0
_MESSAGE_SAMPLES = 8192
_WORTH_RETRYING = {"connection_lost", "shutting_down", "too_many_listeners", "internal"}
_EVENTS: dict[str, type[Gap | Status | WarningMessage]] = {
    "gap": Gap,
    "status": Status,
    "warning": WarningMessage,
}


async def follow(
    url: str,
    token: str | None,
    channel: str | None,
    interim: bool,
    masks: bool,
    reconnect: bool,
    until_end: bool,
) -> AsyncGenerator[Delivery, None]:
    """Deliver a channel's messages. Only a connection that once worked is tried again."""
    query = {"channel": channel, "interim": interim, "masks": masks}
    retry_s = None
    while True:
        try:
            async with await _connect(url, "listen", token, query) as socket:
                while True:
                    delivery = _parse(await _receive(socket))
                    retry_s = _FIRST_RETRY_S
                    yield delivery
                    if until_end and any(
                        isinstance(item, Status) and item.state == "ended" for item in delivery
                    ):
                        return
        except ServerError as error:
            if not reconnect or retry_s is None or error.code not in _WORTH_RETRYING:
                raise
            if retry_s == _FIRST_RETRY_S:
                yield [Status(state="lost", message=f"{error} Reconnecting.")]
            await asyncio.sleep(retry_s * random.uniform(0.5, 1))
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)


async def exchange(
    audio: Audio,
    sample_rate: int,
    url: str,
    token: str | None,
    publish: str | None,
    interim: bool,
    masks: bool,
    options: TrackerOptions,
) -> AsyncGenerator[Delivery, None]:
    """Send audio while delivering what the server makes of it."""
    # Channels are mixed here, by the tracker's own code, so that only one crosses the network.
    reader = SampleReader(sample_rate, options.get("channel"), on_warning=None)
    query = {**options, "channel": None, "publish": publish, "interim": interim, "masks": masks}
    query |= {"sample_rate": sample_rate, "encoding": "f32le"}
    # The answer to a ping may wait behind any amount of audio.
    async with await _connect(url, "track", token, query, ping_timeout=None) as socket:
        sender = asyncio.create_task(_send(socket, audio, reader))
        try:
            while (message := await _receive(socket))["type"] != "end":
                yield _parse(message)
        except ServerError:
            if sender.done():
                sender.result()  # A fault in the caller's audio is the true cause.
            raise
        finally:
            sender.cancel()
            await asyncio.gather(sender, return_exceptions=True)


async def _send(socket: ClientConnection, audio: Audio, reader: SampleReader) -> None:
    blocks = [audio] if isinstance(audio, np.ndarray) else audio
    try:
        async for block in blocks if isinstance(blocks, AsyncIterable) else on_own_thread(blocks):
            samples = reader.read(block)
            for start in range(0, len(samples), _MESSAGE_SAMPLES):
                await socket.send(samples[start : start + _MESSAGE_SAMPLES].astype("<f4").tobytes())
        await socket.send(End().model_dump_json())
    except Exception as error:
        if isinstance(error, ConnectionClosed) and socket.state is State.CLOSED:
            return  # The receiver reports why.
        socket.transport.abort()
        raise


async def _connect(
    url: str, route: str, token: str | None, query: Mapping[str, Any], **options: Any
) -> ClientConnection:
    parts = urlsplit(url)
    if parts.scheme not in ("ws", "wss", "http", "https") or not parts.hostname:
        raise ParameterError(f"url={url!r}: give the server's address, as in {DEFAULT_URL!r}")
    given = {
        name: str(value).lower() if isinstance(value, bool) else value
        for name, value in query.items()
        if value is not None
    }
    address = parts._replace(
        scheme=parts.scheme.replace("http", "ws"),
        path=f"{parts.path.rstrip('/')}/v1/{route}",
        query="&".join(filter(None, [parts.query, urlencode(given)])),
        fragment="",
    )
    headers = {"Authorization": f"Bearer {token}"} if token else None
    try:
        return await connect(
            address.geturl(), additional_headers=headers, compression=None, close_timeout=1, **options
        )
    except (OSError, WebSocketException) as error:
        if isinstance(error, InvalidStatus):
            with contextlib.suppress(ValueError, KeyError, TypeError):
                refusal = json.loads(error.response.body)
                raise ServerError(refusal["code"], refusal["message"]) from None
        message = f"Cannot connect to {parts.netloc}; is `rtpitch serve` running there? ({error})"
        raise ServerError("connection_lost", message) from error


async def _receive(socket: ClientConnection) -> dict[str, Any]:
    try:
        message: dict[str, Any] = json.loads(await socket.recv())
    except ConnectionClosed as error:
        raise ServerError("connection_lost", "The connection to the server was lost.") from error
    if message["type"] == "error":
        raise ServerError(message["code"], message["message"])
    return message


def _parse(message: dict[str, Any]) -> Delivery:
    kind = message["type"]
    if kind == "frame":
        return [Frame.from_dict(message)]
    if kind in ("frames", "interim"):
        return [Frame.from_dict(frame) for frame in message["frames"]]
    if kind == "hello":
        return [Hello.model_validate(message)]
    # Not validated: a later server may have more types, codes and reasons than we know.
    return [_EVENTS[kind].model_construct(**message)] if kind in _EVENTS else []
