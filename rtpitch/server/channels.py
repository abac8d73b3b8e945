"""Named channels in one process: one publisher at a time, and any number of listeners."""

from collections.abc import Callable
from typing import Protocol

from rtpitch.protocol.messages import Gap, Hello, Refusal, Status
from rtpitch.server.delivery import Outbox
from rtpitch.server.notes import NoteFinder
from rtpitch.server.updates import Event, Update

NO_PUBLISHER = Status(state="waiting", message="Nobody is publishing on this channel yet.")


class Channel:
    """The listeners of one name, and what a newcomer must be told."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.hello = Hello(channel=name)
        self.status = NO_PUBLISHER
        self.next_index = 0
        self.listeners: dict[Outbox, NoteFinder | None] = {}
        self.publication: Publication | None = None
        self._note_finders: list[NoteFinder] = []

    def add(self, listener: Outbox) -> None:
        """Listeners who want the same notes share the work of finding them."""
        finder = listener.note_finder
        if finder:
            finder = next((other for other in self._note_finders if other.taste == finder.taste), finder)
            if finder not in self._note_finders:
                self._note_finders.append(finder)
        self.listeners[listener] = finder

    def remove(self, listener: Outbox) -> None:
        finder = self.listeners.pop(listener)
        if finder and finder not in self.listeners.values():
            self._note_finders.remove(finder)

    def emit(self, event: Event) -> None:
        if isinstance(event, Update):
            if event.frames:
                self.next_index = event.last + 1
        elif isinstance(event, Gap):
            self.next_index = event.last + 1
        elif isinstance(event, Hello):
            if event == self.hello and self.next_index == 0:
                return
            self.hello, self.next_index = event, 0
        elif isinstance(event, Status):
            if event == self.status:
                return
            self.status = event
        notes = {finder: finder.find(event) for finder in self._note_finders}
        for listener, finder in tuple(self.listeners.items()):
            listener.send(event, notes[finder] if finder else ())


class Peers(Protocol):
    """The other workers and servers that share the channels."""

    async def acquire(self, publication: "Publication") -> None:
        """Return once no peer publishes the name, or raise `Refusal`."""

    def forward(self, publication: "Publication", event: Event) -> None: ...

    def release(self, publication: "Publication") -> None: ...

    def follow(self, channel: Channel) -> None:
        """Bring a channel up to date for its first listener, and keep it so until the last one leaves."""

    def listeners_changed(self, channel: Channel) -> None: ...

    def demand(self, name: str) -> frozenset[str] | None:
        """The extras that the peers' listeners want, or None if they have no listener."""

    def names(self) -> set[str]: ...


class Publication:
    """The right to publish one name."""

    def __init__(self, hub: "Hub", channel: Channel, on_evicted: Callable[[], None]) -> None:
        self.channel = channel
        self.on_evicted = on_evicted
        self.wanted = False
        """Whether anyone listens. This and `extras` may be read from any thread."""
        self.extras: frozenset[str] = frozenset()
        self.yields = False
        """Whether its publisher seems to have gone, so that the next to ask for the name may have it."""
        self.on_demand: Callable[[], None] = lambda: None
        self._hub = hub

    def emit(self, event: Event) -> None:
        if self.channel.publication is self:
            self.channel.emit(event)
            if self._hub.peers:
                self._hub.peers.forward(self, event)

    def refresh_demand(self) -> None:
        remote = self._hub.peers.demand(self.channel.name) if self._hub.peers else None
        self.extras = frozenset(remote or ()).union(*(listener.extras for listener in self.channel.listeners))
        self.wanted = bool(self.channel.listeners) or remote is not None
        self.on_demand()

    def release(self) -> None:
        if self.channel.publication is self:
            self.channel.publication = None
            if self._hub.peers:
                self._hub.peers.release(self)
            self._hub.tidy(self.channel)


class Hub:
    """Every channel that has a publisher or a listener here."""

    def __init__(self) -> None:
        self.channels: dict[str, Channel] = {}
        self.peers: Peers | None = None

    def join(self, name: str, listener: Outbox) -> None:
        channel = self._channel(name)
        if self.peers and not channel.listeners:
            self.peers.follow(channel)
        channel.add(listener)
        listener.send(channel.hello)
        listener.send(channel.status)
        self._listeners_changed(channel)

    def leave(self, name: str, listener: Outbox) -> None:
        channel = self.channels[name]
        channel.remove(listener)
        self._listeners_changed(channel)
        self.tidy(channel)

    async def claim(self, name: str, on_evicted: Callable[[], None]) -> Publication:
        """Take a name, or raise `Refusal`. `on_evicted` is called if it must go to another publisher."""
        if (holder := self._channel(name).publication) and holder.yields:
            holder.on_evicted()
        channel = self._channel(name)
        if channel.publication is not None:
            raise name_taken(name)
        publication = channel.publication = Publication(self, channel, on_evicted)
        try:
            if self.peers:
                await self.peers.acquire(publication)
        except BaseException:
            publication.release()
            raise
        publication.refresh_demand()
        return publication

    def names(self) -> set[str]:
        """The channels that have a publisher."""
        local = {name for name, channel in self.channels.items() if channel.publication}
        return local | self.peers.names() if self.peers else local

    def follows_a_peer(self) -> bool:
        """Whether a listener here is on a channel that a peer publishes."""
        remote = self.peers.names() if self.peers else set()
        return any(channel.listeners for name, channel in self.channels.items() if name in remote)

    def tidy(self, channel: Channel) -> None:
        if not channel.listeners and channel.publication is None:
            del self.channels[channel.name]

    def _channel(self, name: str) -> Channel:
        if name not in self.channels:
            self.channels[name] = Channel(name)
        return self.channels[name]

    def _listeners_changed(self, channel: Channel) -> None:
        if channel.publication:
            channel.publication.refresh_demand()
        if self.peers:
            self.peers.listeners_changed(channel)


def name_taken(name: str) -> Refusal:
    return Refusal("channel_taken", f"Channel {name!r} already has a publisher; choose another name.")
