"""Shares channels between workers or servers over a bus that only publishes and subscribes.

Nobody is in charge and nothing is stored. Every node repeats what it publishes and what it listens
to on one common subject, and forgets what others have stopped repeating. A channel's frames travel
on a subject of their own, so they reach only the nodes that have listeners.
"""

import logging
import time
import uuid
from asyncio import sleep
from collections.abc import Callable
from typing import Protocol, TypeVar

from rtpitch.protocol.messages import Hello, Status
from rtpitch.protocol.options import FLAGS
from rtpitch.server.channels import Channel, Hub, Publication, name_taken
from rtpitch.server.cluster.mirror import Mirror
from rtpitch.server.cluster.packets import EXPIRY_S, Frames, Interest, Lease, News, Packet, decode
from rtpitch.server.updates import Event, Update

HEARTBEAT_S = 0.4
CLAIM_S = 0.15  # How long a claimant waits for an objection.
_COMMON = "rtpitch.v1.nodes"

T = TypeVar("T")
# By channel name, then by sender, each with the time it was last heard.
_Heard = dict[str, dict[str, tuple[T, float]]]

log = logging.getLogger("rtpitch")


class Bus(Protocol):
    """Delivers in order or not at all, and never to the sender. No method waits."""

    def publish(self, subject: str, packet: bytes) -> None: ...

    def subscribe(self, subject: str, handler: Callable[[bytes], None]) -> None: ...

    def unsubscribe(self, subject: str) -> None: ...


class Cluster:
    """The `Peers` of a hub."""

    def __init__(self, hub: Hub, bus: Bus, clock: Callable[[], float] = time.monotonic) -> None:
        self._hub = hub
        self._bus = bus
        self._clock = clock
        self._node = uuid.uuid4().hex
        self._own: dict[Publication, Lease] = {}
        self._mirrors: dict[str, Mirror] = {}
        self._leases: _Heard[Lease] = {}
        self._interests: _Heard[Interest] = {}
        bus.subscribe(_COMMON, self._on_common)

    async def run(self) -> None:
        while True:
            await sleep(HEARTBEAT_S)
            self.beat()

    def beat(self) -> None:
        now = self._clock()
        self._leases, self._interests = _unexpired(self._leases, now), _unexpired(self._interests, now)
        for publication in self._own:
            self._announce(publication)
            publication.refresh_demand()
        for mirror in tuple(self._mirrors.values()):
            self._show_interest(mirror.channel)
            mirror.expire(now)

    async def acquire(self, publication: Publication) -> None:
        channel, asked = publication.channel, self._clock()
        lease = self._own[publication] = Lease(
            holder=uuid.uuid4().hex,
            stream="",
            phase="claiming",
            since=time.time(),
            name=channel.name,
            hello=channel.hello,
            status=channel.status,
            next_index=0,
        )
        self._announce(publication)
        while True:
            await sleep(CLAIM_S / 5)
            # A holder that does not answer may have died, so its lease is waited out.
            rivals = [
                pair for pair in self._leases.get(channel.name, {}).values() if pair[0].rank < lease.rank
            ]
            if any(rival.phase == "held" and not rival.yields and heard >= asked for rival, heard in rivals):
                raise name_taken(channel.name)
            if not rivals and self._clock() - asked >= CLAIM_S:
                break
        lease.phase = "held"
        if mirror := self._mirrors.get(channel.name):
            mirror.lease = None
        self._announce(publication)

    def forward(self, publication: Publication, event: Event) -> None:
        lease = self._own[publication]
        if isinstance(event, Update):
            self._send(_subject(lease.name), Frames.of(lease.stream, event))
        elif isinstance(event, Hello):
            lease.stream = uuid.uuid4().hex  # Announced with the status that follows.
        elif isinstance(event, Status):
            self._announce(publication)
        else:
            self._send(_subject(lease.name), News(stream=lease.stream, message=event))

    def release(self, publication: Publication) -> None:
        self._own[publication].phase = "released"
        self._announce(publication)
        del self._own[publication]

    def follow(self, channel: Channel) -> None:
        mirror = self._mirrors[channel.name] = Mirror(channel)
        self._bus.subscribe(_subject(channel.name), lambda data: self._on_channel(mirror, data))
        if channel.publication is None:
            for lease, heard in self._leases.get(channel.name, {}).values():
                if lease.stream:
                    mirror.follow(lease, heard)
            mirror.in_step = False  # That lease's index is from before anyone listened.

    def listeners_changed(self, channel: Channel) -> None:
        if channel.listeners:
            self._show_interest(channel)
        else:
            del self._mirrors[channel.name]
            self._bus.unsubscribe(_subject(channel.name))

    def demand(self, name: str) -> frozenset[str] | None:
        if name not in self._interests:
            return None
        wanted = [interest.extras for interest, _ in self._interests[name].values()]
        return FLAGS.intersection(frozenset().union(*wanted))

    def names(self) -> set[str]:
        return {name for name, leases in self._leases.items() if leases}

    def _announce(self, publication: Publication) -> None:
        lease, channel = self._own[publication], publication.channel
        lease.hello, lease.status, lease.next_index = channel.hello, channel.status, channel.next_index
        lease.yields = publication.yields
        # Order holds only within a subject, so listeners get their own copy, in step with the frames.
        if lease.stream:
            self._send(_subject(lease.name), lease)
        self._send(_COMMON, lease)

    def _show_interest(self, channel: Channel) -> None:
        extras = frozenset[str]().union(*(listener.extras for listener in channel.listeners))
        self._send(_COMMON, Interest(node=self._node, name=channel.name, extras=extras))

    def _send(self, subject: str, packet: Packet) -> None:
        self._bus.publish(subject, packet.model_dump_json().encode())

    def _on_common(self, data: bytes) -> None:
        packet = decode(data)
        if not isinstance(packet, Lease | Interest):
            return
        channel = self._hub.channels.get(packet.name)
        publication = channel and channel.publication
        if isinstance(packet, Interest):
            known = self._interests.setdefault(packet.name, {})
            changed = packet.node not in known or known[packet.node][0] != packet
            known[packet.node] = (packet, self._clock())
            if publication and changed:
                self._announce(publication)
                publication.refresh_demand()
        elif packet.phase == "released":
            self._leases.get(packet.name, {}).pop(packet.holder, None)
        else:
            self._leases.setdefault(packet.name, {})[packet.holder] = (packet, self._clock())
            if publication and publication.yields:
                publication.on_evicted()
            elif publication and self._own[publication].rank < packet.rank:
                self._announce(publication)
            elif publication and self._own[publication].phase == "held":
                log.warning("channel %r was published elsewhere first", packet.name)
                publication.on_evicted()

    def _on_channel(self, mirror: Mirror, data: bytes) -> None:
        publication = mirror.channel.publication
        if publication and self._own[publication].phase == "held":
            return
        packet = decode(data)
        if isinstance(packet, Lease):
            mirror.follow(packet, self._clock())
        elif isinstance(packet, Frames | News):
            mirror.relay(packet, self._clock())


def _subject(name: str) -> str:
    """Hex keeps a name's dots, spaces and wildcards from meaning anything to NATS."""
    return f"rtpitch.v1.channel.{name.encode().hex()}"


def _unexpired(table: _Heard[T], now: float) -> _Heard[T]:
    kept = {
        name: {sender: entry for sender, entry in senders.items() if now - entry[1] <= EXPIRY_S}
        for name, senders in table.items()
    }
    return {name: senders for name, senders in kept.items() if senders}
