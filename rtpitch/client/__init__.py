"""Iterators over frames: from a server's channel, from audio pushed to a server, or from a microphone.

`rtpitch.client.aio` has the same three for asyncio. docs/clients.md has examples.
"""

from rtpitch.client.blocking import listen, microphone, push
from rtpitch.client.events import Event, ServerError
from rtpitch.music.events import NoteEvent
from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage

__all__ = [
    "Event",
    "Gap",
    "Hello",
    "NoteEvent",
    "ServerError",
    "Status",
    "WarningMessage",
    "listen",
    "microphone",
    "push",
]
