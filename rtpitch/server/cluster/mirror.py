"""Replays another node's stream to the local listeners, and tells them what was lost on the way."""

from dataclasses import dataclass

from rtpitch.protocol.messages import Gap, Status
from rtpitch.server import metrics
from rtpitch.server.channels import Channel
from rtpitch.server.cluster.packets import EXPIRY_S, Frames, Lease, News
from rtpitch.server.updates import Update

_UNREACHABLE = Status(state="lost", message="The server that publishes this channel cannot be reached.")


@dataclass
class Mirror:
    channel: Channel
    lease: Lease | None = None
    heard: float = 0.0
    in_step: bool = False

    def follow(self, lease: Lease, now: float) -> None:
        current = self.lease
        if current is None or current.stream != lease.stream:
            alive = current is not None and current.phase == "held" and now - self.heard < EXPIRY_S
            if lease.phase != "held" or (current and alive and current.rank < lease.rank):
                return
            self.channel.emit(lease.hello)
            self.in_step = False
        self.lease, self.heard = lease, now
        self._catch_up(lease.next_index)
        self.channel.emit(lease.status)

    def relay(self, packet: Frames | News, now: float) -> None:
        if self.lease is None or packet.stream != self.lease.stream:
            return
        self.heard = now
        event = packet.message if isinstance(packet, News) else packet.to_update()
        if isinstance(event, Gap) or (isinstance(event, Update) and event.frames):
            if self.in_step and event.first < self.channel.next_index:
                return  # It was held up on a link that has since been replaced.
            self._catch_up(event.first)
        if self.channel.status is _UNREACHABLE:
            self.channel.emit(self.lease.status)
        self.channel.emit(event)

    def expire(self, now: float) -> None:
        if self.lease and self.lease.phase == "held" and now - self.heard > EXPIRY_S:
            self.channel.emit(_UNREACHABLE)

    def _catch_up(self, index: int) -> None:
        expected = self.channel.next_index
        if self.in_step and index > expected:
            metrics.DROPPED.labels("relay").inc(index - expected)
            self.channel.emit(Gap(first=expected, last=index - 1, reason="relay"))
        self.in_step = True
        self.channel.next_index = max(expected, index)
