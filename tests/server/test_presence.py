"""Pushers that go silent, vanish or pause."""

import time

import pytest

from benchmarks.load.servers import serve
from rtpitch.server.presence import Presence
from tests.server.clients import (
    END,
    covered,
    listener,
    pcm,
    pusher,
    read,
    read_all,
    read_until,
    refusal,
    vanish,
)

PAUSE = '{"type":"pause"}'


@pytest.mark.parametrize(
    ("paused", "answers", "after_s", "state", "yields"),
    [
        (False, False, 1.5, "live", False),
        (False, False, 1.8, "lost", True),
        (False, True, 1.8, "lost", False),
        (False, True, 11, "lost", True),
        (True, True, 3600, "waiting", False),
        (True, False, 1.8, "lost", True),
    ],
)
def test_what_a_silence_means(paused, answers, after_s, state, yields):
    presence, heard = Presence(0.0), after_s - 0.5 if answers else 0.0
    presence.paused = paused
    assert (presence.status(after_s, heard).state, presence.yields_name(after_s, heard)) == (state, yields)


def test_a_publisher_whose_network_vanishes_is_lost_and_gets_its_name_back(server):
    with listener(server, channel="away") as follower, pusher(server, publish="away") as old:
        old.send(pcm())
        read_until(old, "frame", index=40)
        with vanish(old):
            read_until(follower, "frame", index=40)
            read_until(follower, "status", state="lost")
            time.sleep(0.5)
            with pusher(server, publish="away") as new:
                assert read(new)["type"] == "hello"
                new.send(pcm())
                new.send(END)
                assert covered(read_until(follower, "status", state="ended")) == list(range(50))
        assert refusal(old)[0] == "channel_taken"


def test_a_pause_outlasts_the_idle_timeout_and_keeps_the_name_and_the_timeline():
    with serve("--idle-timeout", 3) as server, listener(server, channel="a") as follower:
        with pusher(server, publish="a") as publisher:
            publisher.send(pcm())
            publisher.send(PAUSE)
            heard = read_until(follower, "frame") + read_until(follower, "status", state="waiting")
            with pusher(server) as idle:
                assert refusal(idle)[0] == "idle_timeout"
            with pusher(server, publish="a") as rival:
                assert refusal(rival)[0] == "channel_taken"
            publisher.send(pcm())
            publisher.send(END)
            assert covered(read_all(publisher)) == list(range(100))
        heard += read_until(follower, "status", state="live") + read_until(follower, "status", state="ended")
    assert covered(heard) == list(range(100))
