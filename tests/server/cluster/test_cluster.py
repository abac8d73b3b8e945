"""Channels across workers, and across replicas with the real NATS and HAProxy."""

import contextlib
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from websockets.exceptions import WebSocketException

from benchmarks.load.servers import accepts, free_port, get, haproxy, nats_server, serve, wait_for
from tests.server.clients import (
    END,
    assert_unbroken,
    covered,
    listener,
    of_type,
    pcm,
    pusher,
    read,
    read_all,
    read_until,
    refusal,
    vanish,
)
from tests.support import require


def connected(*servers):
    wait_for(lambda: all(server.metric("rtpitch_nats_connected") == 1 for server in servers))


@pytest.fixture(scope="module")
def nats_port():
    return free_port()


@pytest.fixture(scope="module")
def replica_pair(nats_port):
    require("nats-server")
    url = f"nats://user:hidden-password@127.0.0.1:{nats_port}"
    with serve("--nats", url) as first, serve("--nats", url) as second:
        yield first, second
        assert "hidden-password" not in first.log()


@pytest.fixture
def nats(nats_port):
    with nats_server(require("nats-server"), nats_port) as program:
        yield program


@pytest.fixture
def replicas(replica_pair, nats):
    connected(*replica_pair)
    yield replica_pair
    nats.stop()
    wait_for(lambda: not any(server.metric("rtpitch_nats_connected") for server in replica_pair))


def test_workers_share_channels_and_metrics_and_are_replaced():
    with serve("--workers", 2, "--source", "demo") as server:
        with contextlib.ExitStack() as stack:
            followers = []
            while len(set(re.findall(r"\[(\d)\] INFO listener", server.log()))) < 2:
                followers.append(stack.enter_context(listener(server, channel="stage")))
                read_until(followers[-1], "status")
            assert server.metric('rtpitch_clients{role="listener"}') == len(followers)
            publisher = stack.enter_context(pusher(server, publish="stage"))
            read(publisher)
            for _ in range(4):
                with pusher(server, publish="stage") as rival:
                    assert refusal(rival)[0] == "channel_taken"
            publisher.send(pcm())
            publisher.send(END)
            frames = of_type(read_all(publisher), "frame")
            for follower in followers:
                assert of_type(read_until(follower, "status", state="ended"), "frame") == frames

        children = psutil.Process(server.process.pid).children()
        min(
            (child for child in children if "spawn_main" in " ".join(child.cmdline())), key=lambda c: c.pid
        ).kill()
        wait_for(lambda: server.log().count("ready at") == 2, timeout=120)
        for _ in range(4):
            with listener(server) as follower:
                assert read_until(follower, "frame")
        assert server.stop() == 0
        assert not accepts(server.port)


def test_workers_do_not_outlive_a_killed_supervisor():
    with serve("--workers", 2) as server:
        server.stop(signal.SIGKILL)
        wait_for(lambda: not accepts(server.port), timeout=120)


def test_a_channel_and_its_interim_frames_cross_replicas(replicas):
    first, second = replicas
    name = "a b.>"
    with listener(second, channel=name, interim="true") as follower:
        read_until(follower, "status", state="waiting")
        with pusher(first, publish=name) as publisher:
            hello = read(publisher)
            assert read_until(follower, "status", state="live")[0] == hello
            publisher.send(pcm())
            heard = read_until(follower, "interim")
            with listener(second, channel=name) as late:
                assert read(late) == hello
            publisher.send(END)
            heard += read_until(follower, "status", state="ended")
            assert of_type(heard, "frame") == of_type(read_all(publisher), "frame")


def test_of_two_simultaneous_publishers_exactly_one_stays(replicas):
    with pusher(replicas[0], publish="race") as one, pusher(replicas[1], publish="race") as other:
        with ThreadPoolExecutor() as threads:
            outcomes = [threads.submit(read_all, websocket) for websocket in (one, other)]
            wait_for(lambda: any(outcome.done() for outcome in outcomes))
            (other if outcomes[0].done() else one).send(END)
        assert {outcome.result()[-1].get("code") for outcome in outcomes} == {None, "channel_taken"}


def test_a_restart_of_nats_is_a_status_and_a_gap(replicas, nats, nats_port):
    first, second = replicas
    with listener(second, channel="c") as follower, pusher(first, publish="c") as publisher:
        heard = read_until(follower, "status", state="live")
        publisher.send(pcm())
        heard += read_until(follower, "frame", index=30)
        nats.stop(signal.SIGKILL)
        heard += read_until(follower, "status", state="lost")
        publisher.send(pcm())
        read_until(publisher, "frame", index=80)
        with nats_server(require("nats-server"), nats_port):
            heard += read_until(follower, "status", state="live")
            publisher.send(pcm())
            publisher.send(END)
            heard += read_until(follower, "status", state="ended")
    assert covered(heard) == list(range(150))
    assert {gap["reason"] for gap in of_type(heard, "gap")} == {"relay"}


def test_a_frozen_nats_is_noticed_outlasted_and_does_not_hold_up_a_stop(nats, nats_port):
    with serve("--nats", f"nats://127.0.0.1:{nats_port}") as server:
        connected(server)
        with pusher(server, publish="flood", sample_rate=8000, batch=100) as publisher:
            read(publisher)
            nats.process.send_signal(signal.SIGSTOP)
            try:
                while server.metric("rtpitch_nats_connected"):
                    publisher.send(bytes(1 << 20))
                    read(publisher)
                assert '"nats": "away"' in get(f"{server.http}/healthz")[1]
            finally:
                nats.process.send_signal(signal.SIGCONT)
        connected(server)
        nats.process.send_signal(signal.SIGSTOP)
        try:
            assert server.stop() == 0
        finally:
            nats.process.send_signal(signal.SIGCONT)


def test_a_vanished_publisher_gets_its_name_back_on_another_replica(replicas):
    first, second = replicas
    with listener(second, channel="away", notes="true") as follower, pusher(first, publish="away") as old:
        heard = read_until(follower, "status", state="live")
        old.send(pcm())
        heard += read_until(follower, "frame", index=40)
        with vanish(old):
            heard += read_until(follower, "status", state="lost")
            time.sleep(0.5)
            with pusher(second, publish="away") as new:
                assert read(new)["type"] == "hello"
        assert refusal(old)[0] == "channel_taken"
    assert [m["type"] for m in heard if m["type"] in ("note_on", "note_off")] == ["note_on", "note_off"]


def test_a_name_taken_twice_while_nats_was_away_goes_to_the_earlier(replicas, nats, nats_port):
    nats.stop()
    with pusher(replicas[0], publish="split") as earlier:
        read(earlier)
        with pusher(replicas[1], publish="split") as later:
            assert read(later)["type"] == "hello"
            with nats_server(require("nats-server"), nats_port):
                assert refusal(later)[0] == "channel_taken"
        earlier.send(END)
        assert read(earlier)["type"] == "end"


def test_a_publisher_behind_haproxy_carries_on_after_its_replica_is_killed(replicas, nats_port):
    survivor, port = replicas[0], free_port()
    balancer = f"ws://127.0.0.1:{port}"
    with (
        serve("--nats", f"nats://127.0.0.1:{nats_port}") as doomed,
        haproxy(require("haproxy"), port, [survivor, doomed]),
        listener(survivor, channel="show") as follower,
    ):
        connected(doomed)
        with pusher(doomed, publish="show") as publisher:
            publisher.send(pcm())
            read_until(follower, "frame", index=30)
            doomed.stop(signal.SIGKILL)
            read_all(publisher)
        read_until(follower, "status", state="lost")

        def publish_again():
            with contextlib.suppress(WebSocketException), pusher(balancer, publish="show") as publisher:
                publisher.send(pcm())
                publisher.send(END)
                return covered(read_all(publisher))

        assert wait_for(publish_again) == list(range(50))
        heard = read_until(follower, "status", state="ended")
    assert (heard[0]["type"], len(of_type(heard, "frame"))) == ("hello", 50)
    assert_unbroken(heard)
