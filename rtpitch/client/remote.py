"""The client's side of the websocket protocol."""

import asyncio
import dataclasses
import json
import random
from collections.abc import AsyncGenerator, AsyncIterable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed
from websockets.protocol import State

from rtpitch.client.bridge import on_own_thread
from rtpitch.client.connection import connected, receive
from rtpitch.client.events import Delivery, Extras, ServerError, TrackerOptions
from rtpitch.frame import Frame
from rtpitch.music.events import NoteEvent
from rtpitch.protocol.messages import End, Gap, Hello, Pause, Status, WarningMessage
from rtpitch.samples import SampleReader

Audio = np.ndarray | Iterable[ArrayLike | None] | AsyncIterable[ArrayLike | None]

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 4.0
_MESSAGE_SAMPLES = 8192
_MOST_UNREAD_MESSAGES = 60_000  # Ten minutes, in about 10 MB. Then the audio waits for the caller.
_CATCH_UP_S = 0.1
_MOST_A_DELIVERY = 50
_WORTH_RETRYING = {"connection_lost", "shutting_down", "too_many_listeners", "internal"}
_EVENTS: dict[str, type[Gap | Status | WarningMessage]] = {
    "gap": Gap,
    "status": Status,
    "warning": WarningMessage,
}

_Unread = asyncio.Queue[str | bytes | ServerError]


async def follow(
    url: str, token: str | None, channel: str | None, extras: Extras, reconnect: bool, until_end: bool
) -> AsyncGenerator[Delivery, None]:
    """Deliver a channel's messages. Only a connection that once worked is tried again."""
    query = {"channel": channel} | _asked_for(extras)
    parser, retry_s = _Parser(), None
    while True:
        try:
            async with connected(url, "listen", token, query) as socket:
                while True:
                    message = _decode(await receive(socket))
                    retry_s = _FIRST_RETRY_S
                    yield parser.parse(message)
                    if until_end and message["type"] == "status" and message["state"] == "ended":
                        return
        except ServerError as error:
            yield parser.end_notes()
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
    extras: Extras,
    options: TrackerOptions,
) -> AsyncGenerator[Delivery, None]:
    """Send audio while delivering what the server makes of it."""
    # Channels are mixed here, by the tracker's own code, so that only one crosses the network.
    reader = SampleReader(sample_rate, options.get("channel"), on_warning=None)
    query = {**options, "channel": None, "publish": publish, **_asked_for(extras)}
    query |= {"sample_rate": sample_rate, "encoding": "f32le"}
    parser, unread = _Parser(), _Unread()
    # The answer to a ping may wait behind any amount of audio.
    async with connected(url, "track", token, query, ping_timeout=None) as socket:
        sender = asyncio.create_task(_send(socket, audio, reader, unread))
        receiver = asyncio.create_task(_read_ahead(socket, unread))
        delivery: Delivery = []
        try:
            while True:
                if isinstance(text := await unread.get(), ServerError):
                    raise text
                if (message := _decode(text))["type"] == "end":
                    yield delivery
                    return
                delivery += parser.parse(message)
                if unread.empty() or len(delivery) >= _MOST_A_DELIVERY:
                    yield delivery
                    delivery = []
                    await asyncio.sleep(0)  # Even a caller that never waits must let the two tasks run.
        except ServerError:
            yield delivery + parser.end_notes()
            if sender.done():
                sender.result()  # A fault in the caller's audio is the true cause.
            raise
        finally:
            sender.cancel()
            receiver.cancel()
            await asyncio.gather(sender, receiver, return_exceptions=True)


async def _read_ahead(socket: ClientConnection, unread: _Unread) -> None:
    """Take messages as they come, since the server cannot tell a slow caller from one that is stuck."""
    try:
        while True:
            unread.put_nowait(await receive(socket))
    except ServerError as error:
        unread.put_nowait(error)


async def _send(socket: ClientConnection, audio: Audio, reader: SampleReader, unread: _Unread) -> None:
    blocks = [audio] if isinstance(audio, np.ndarray) else audio
    try:
        async for block in blocks if isinstance(blocks, AsyncIterable) else on_own_thread(blocks):
            if block is None:
                await socket.send(Pause().model_dump_json())
                continue
            samples = reader.read(block)
            for start in range(0, len(samples), _MESSAGE_SAMPLES):
                if unread.qsize() > _MOST_UNREAD_MESSAGES:
                    await socket.send(Pause().model_dump_json())
                    while unread.qsize() > _MOST_UNREAD_MESSAGES // 2:
                        await asyncio.sleep(_CATCH_UP_S)
                await socket.send(samples[start : start + _MESSAGE_SAMPLES].astype("<f4").tobytes())
                await asyncio.sleep(0)
        await socket.send(End().model_dump_json())
    except Exception as error:
        if isinstance(error, ConnectionClosed) and socket.state is State.CLOSED:
            return  # The receiver reports why.
        socket.transport.abort()
        raise


def _asked_for(extras: Extras) -> dict[str, Any]:
    """Defaults are left out, since an earlier server refuses options that it does not know."""
    defaults = dataclasses.asdict(Extras())
    return {name: value for name, value in dataclasses.asdict(extras).items() if value != defaults[name]}


def _decode(text: str | bytes) -> dict[str, Any]:
    message: dict[str, Any] = json.loads(text)
    if message["type"] == "error":
        raise ServerError(message["code"], message["message"])
    return message


class _Parser:
    """Turns messages into objects, and remembers which notes a lost connection would leave sounding."""

    def __init__(self) -> None:
        self._sounding: dict[int, NoteEvent] = {}

    def parse(self, message: dict[str, Any]) -> Delivery:
        kind = message["type"]
        if kind == "frame":
            return [Frame.from_dict(message)]
        if kind in ("frames", "interim"):
            return [Frame.from_dict(frame) for frame in message["frames"]]
        if kind in ("note_on", "note_update", "note_off"):
            note = self._sounding[message["id"]] = NoteEvent.from_dict(message)
            if kind == "note_off":
                del self._sounding[note.id]
            return [note]
        if kind == "hello":
            return [Hello.model_validate(message)]
        # Not validated: a later server may have more types, codes and reasons than we know.
        return [_EVENTS[kind].model_construct(**message)] if kind in _EVENTS else []

    def end_notes(self) -> Delivery:
        notes, self._sounding = self._sounding.values(), {}
        return [dataclasses.replace(note, type="note_off") for note in notes]
