"""Whatever comes over the bus, a node goes on and tells its listeners only what is in order."""

import json

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rtpitch.protocol.messages import Hello, Status
from rtpitch.protocol.options import DeliveryOptions
from rtpitch.server.channels import Hub
from rtpitch.server.cluster.node import Cluster
from rtpitch.server.cluster.packets import Frames, Interest, Lease, decode
from rtpitch.server.delivery import Encoder, Outbox
from tests.server.clients import covered
from tests.server.test_delivery import FakeLink

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150, phases=[Phase.generate])
LIVE = Status(state="live", message="")
LEASE = Lease(
    holder="h", stream="s", phase="held", since=1, name="a", hello=Hello(), status=LIVE, next_index=0
)
ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.just(10**400)
VALUES = ATOMS | st.lists(ATOMS, max_size=2) | st.dictionaries(st.text(max_size=3), ATOMS, max_size=2)


def frame(index):
    return {
        "type": "frame",
        "index": index,
        "time": 0,
        "level_db": -9,
        "pitches": [{"hz": 99, "confidence": 1, "track": 0}],
    }


def frames(first, *messages):
    return Frames(stream="s", first=first, frames=list(map(json.dumps, messages)), extras={})


def changed(fields):
    """These fields, with up to two of them holding anything."""
    return st.dictionaries(st.sampled_from(list(fields)), VALUES, max_size=2).map(lambda new: fields | new)


GAP = {"type": "gap", "first": 3, "last": 4, "reason": "relay"}
PACKETS = st.one_of(
    changed(LEASE.model_dump(mode="json")),
    changed(Interest(node="n", name="a", extras=frozenset()).model_dump(mode="json")),
    changed(frames(5, frame(5)).model_dump(mode="json")),
    changed(GAP).map(lambda gap: {"kind": "news", "stream": "s", "message": gap}),
    changed(frame(0)).map(lambda message: frames(0, message).model_dump(mode="json")),
    changed(frame(0)["pitches"][0]).map(
        lambda p: frames(0, frame(0) | {"pitches": [p]}).model_dump(mode="json")
    ),
).map(lambda packet: json.dumps(packet).encode())


class Node:
    """A node with one listener, and a bus that hands it any packet on every subject."""

    def __init__(self, link):
        self.handlers, hub = [], Hub()
        self.cluster = hub.peers = Cluster(hub, self)
        hub.join("a", Outbox(link, Encoder(DeliveryOptions(notes=True))))
        self.hear(LEASE.model_dump_json().encode())

    def subscribe(self, subject, handler):
        self.handlers.append(handler)

    def publish(self, subject, packet):
        assert decode(packet)

    def hear(self, data):
        for handler in self.handlers:
            handler(data)
        self.cluster.beat()


@SEEDED
@given(st.lists(PACKETS | st.binary() | st.just(b"[" * 100_000), max_size=5))
def test_no_packet_stops_a_node(packets):
    link = FakeLink()
    link.write = (written := []).append
    node = Node(link)
    for data in packets:
        node.hear(data)
    node.hear(
        LEASE.model_copy(update={"holder": "", "stream": "new", "since": -1e308}).model_dump_json().encode()
    )
    node.hear(frames(7, frame(7)).model_copy(update={"stream": "new"}).model_dump_json().encode())
    assert json.dumps(frame(7)).encode() in written[-1]


@SEEDED
@given(st.lists(st.integers(0, 30)))
def test_lost_late_and_repeated_packets_leave_the_indexes_unbroken(indexes):
    node = Node(link := FakeLink())
    for index in indexes:
        node.hear(frames(index, frame(index)).model_dump_json().encode())
    assert covered(link.messages) == list(range(max(indexes, default=-1) + 1))
