"""A listener's queue, with no socket."""

import json
import random

import pytest
from websockets.client import ClientProtocol
from websockets.protocol import State
from websockets.uri import parse_uri

from rtpitch.protocol.messages import Gap, Status
from rtpitch.protocol.options import DeliveryOptions
from rtpitch.server.delivery import BACKLOG_FRAMES, Encoder, Outbox
from rtpitch.server.updates import Update, text_frame
from tests.server.clients import covered, of_type

LIVE = Status(state="live", message="")


class FakeLink:
    """Takes `room` writes, then blocks."""

    def __init__(self, room=10**9):
        self.room, self.messages, self.was_cut_off = room, [], False
        self._reader = ClientProtocol(parse_uri("ws://localhost"), state=State.OPEN)

    @property
    def blocked(self):
        return self.room <= 0

    def write(self, data):
        self.room -= 1
        self._reader.receive_data(data)
        self.messages += [json.loads(frame.data) for frame in self._reader.events_received()]

    def cut_off(self):
        self.was_cut_off = True


def update(first, count=1):
    frames = [json.dumps({"type": "frame", "index": index}) for index in range(first, first + count)]
    return Update(first, frames, json.dumps({"type": "interim", "after": first + count - 1}))


def outbox_for(link, **options):
    return Outbox(link, Encoder(DeliveryOptions(**options)))


@pytest.mark.parametrize("size", [0, 123, 124, 65_533, 65_534])
def test_text_frames_of_every_length_class_parse(size):
    link = FakeLink()
    link.write(text_frame(json.dumps("a" * size)))
    assert link.messages == ["a" * size]


@pytest.mark.parametrize("batch", [None, 1, 13])
@pytest.mark.parametrize("seed", range(3))
def test_every_index_is_a_frame_or_in_a_gap_and_no_news_is_lost(seed, batch):
    dice, link = random.Random(seed), FakeLink(room=0)
    outbox = outbox_for(link, batch=batch)
    index = statuses = 0
    for _ in range(3000):
        count, luck = dice.randint(1, 8), dice.random()
        if luck < 0.01:
            outbox.send(LIVE)
            statuses += 1
        elif luck < 0.015:
            link.room = dice.randint(1, 300)
            outbox.flush()
        else:
            lost = Gap(first=index, last=index + count - 1, reason="overrun")
            outbox.send(lost if luck < 0.03 else update(index, count))
            index += count
    link.room = 10**9
    outbox.flush()
    outbox.send(LIVE)
    assert covered(link.messages) == list(range(index))
    assert len(of_type(link.messages, "status")) == statuses + 1
    assert "slow_client" in {gap["reason"] for gap in of_type(link.messages, "gap")}


def test_a_blocked_listener_keeps_the_newest_frames_and_one_interim():
    link = FakeLink(room=0)
    outbox = outbox_for(link, interim=True)
    for index in range(5000):
        outbox.send(update(index))
    link.room = 10**9
    outbox.flush()
    assert link.messages[0] == {
        "type": "gap",
        "first": 0,
        "last": 4999 - BACKLOG_FRAMES,
        "reason": "slow_client",
    }
    assert of_type(link.messages, "interim") == [{"type": "interim", "after": 4999}]


def test_news_cannot_pile_up_without_bound():
    link = FakeLink(room=0)
    outbox = outbox_for(link)
    for _ in range(1000):
        outbox.send(LIVE)
    assert link.was_cut_off
