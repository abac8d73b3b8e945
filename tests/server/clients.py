"""Small websocket clients. Every message that they read is checked against the protocol's models."""

import contextlib
import json
import socket
import time
from urllib.parse import urlencode, urlsplit

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from rtpitch.protocol.messages import MESSAGE
from tests.support import tone

RATE = 16_000
END = '{"type":"end"}'


def pcm(hz=220, seconds=0.5):
    return (tone(hz, seconds, RATE) * 32767).astype("<i2").tobytes()


def _connect(server, route, query, receive_buffer=None, **options):
    base = server if isinstance(server, str) else server.ws
    sock = socket.socket()
    if receive_buffer:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    sock.connect(("127.0.0.1", urlsplit(base).port))
    given = {name: value for name, value in query.items() if value is not None}
    return connect(f"{base}/v1/{route}?{urlencode(given)}", sock=sock, open_timeout=60, **options)


def pusher(server, client=None, **query):
    return _connect(server, "track", {"sample_rate": RATE} | query, **{"max_queue": None} | (client or {}))


def listener(server, client=None, **query):
    return _connect(server, "listen", query, **{"max_queue": None} | (client or {}))


def read(websocket, timeout=30):
    text = websocket.recv(timeout)
    MESSAGE.validate_json(text)
    return json.loads(text)


def read_until(websocket, kind, **fields):
    """Return the messages up to and including the first that matches."""
    messages, deadline = [], time.monotonic() + 30
    while not messages or not ({"type": kind} | fields).items() <= messages[-1].items():
        assert time.monotonic() < deadline, messages[-3:]
        messages.append(read(websocket))
    return messages


def read_all(websocket):
    messages = []
    with contextlib.suppress(ConnectionClosed):
        while True:
            messages.append(read(websocket))
    return messages


def refusal(websocket):
    """Return the code and message of the error that closes the connection, and the close code."""
    error = read_until(websocket, "error")[-1]
    with pytest.raises(ConnectionClosed):
        read(websocket)
    return error["code"], error["message"], websocket.close_code


def of_type(messages, kind):
    return [message for message in messages if message["type"] == kind]


def covered(messages):
    """Every index that the messages account for, as a frame or in a gap, in order."""
    indexes = []
    for message in messages:
        if message["type"] == "gap":
            indexes += range(message["first"], message["last"] + 1)
        elif message["type"] in ("frame", "frames"):
            indexes += [frame["index"] for frame in message.get("frames", [message])]
    return indexes


def assert_unbroken(messages):
    indexes = covered(messages)
    assert indexes == list(range(indexes[0], indexes[-1] + 1))


def vanish(websocket):
    """While this is entered the client neither sends nor answers, as if its network had gone."""
    return websocket.protocol_mutex
