"""Who is let in: mostly with a made-up clock and made-up work."""

import sys

import pytest

from benchmarks.load.servers import RTPITCH, Server
from rtpitch.protocol.messages import Refusal
from rtpitch.server.load import Demand, Load
from tests.server.clients import END, pcm, pusher, read, read_all, refusal


def fill(load, count, forecast, first_s=0.01, now=0.0):
    """The streams that are let in, of `count` that come at once."""
    admitted = []
    for _ in range(count):
        try:
            load.admit(demand := Demand(forecast, first_s, now))
        except Refusal as refusal:
            assert refusal.error.code == "too_many_streams"
        else:
            admitted.append(demand)
    return admitted


def run(load, demands, start, seconds, share, wait_s=0.001, speed=1, waiting_s=0):
    for step in range(round(100 * start), round(100 * (start + seconds))):
        for demand in demands:
            demand.count_audio(speed / 100, waiting_s, step / 100)
            demand.count_turn(share / 100, wait_s)
        load.tick(step / 100)


def test_a_burst_is_judged_by_a_forecast_and_then_by_what_was_measured():
    load = Load(0.0)
    first = fill(load, 200, forecast=0.03)
    assert len(first) == 26
    run(load, first, 0, 5, share=0.015)
    assert len(fill(load, 200, forecast=0.015, now=5)) == 27
    load.remove(first[0])
    assert len(fill(load, 200, forecast=0.015, now=5)) == 1


@pytest.mark.parametrize(("speed", "waiting_s"), [(20, 0), (1.2, 2)])
def test_files_pushed_at_full_speed_take_no_room(speed, waiting_s):
    load = Load(0.0)
    files = fill(load, 64, forecast=0.3, first_s=2) + fill(load, 1, forecast=0.3)
    run(load, files, 0, 3, share=0.5, wait_s=1, speed=speed, waiting_s=waiting_s)
    assert (len(files), load.share) == (65, 0)


def test_a_live_stream_that_began_with_a_burst_is_counted():
    load = Load(0.0)
    run(load, fill(load, 1, forecast=0.1, first_s=2), 0, 5, share=0.2)
    assert load.share == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(("streams", "late_s", "room"), [(5, 9, True), (20, 1, True), (20, 3, False)])
def test_lateness_refuses_only_if_it_lasts_and_our_own_streams_weigh(streams, late_s, room):
    load = Load(0.0)
    demands = fill(load, streams, forecast=0.02)
    run(load, demands, 0, late_s, share=0.02, wait_s=0.1)
    assert bool(fill(load, 1, forecast=0.02, now=late_s)) == room
    run(load, demands, late_s, 1.1, share=0.02)
    assert fill(load, 1, forecast=0.02, now=late_s + 1.1)


def test_the_first_stream_is_let_in_whatever_it_costs():
    assert len(fill(Load(0.0), 3, forecast=1.5)) == 1


def test_a_full_server_refuses_before_hello_or_at_the_first_audio_until_there_is_room():
    tiny = "import rtpitch.server.load as load; load._LEAST_SHARE = load._MOST_SHARE = 1e-30; "
    with Server(
        [sys.executable, "-c", tiny + RTPITCH[-1], "serve", "--port", 0, "--source", "none"]
    ) as server:
        server.wait_until_ready()
        with pusher(server) as first, pusher(server) as second:
            read(first), read(second)
            first.send(pcm(seconds=0.1))
            read(first)
            second.send(pcm(seconds=0.1))
            with pusher(server) as third:
                assert read(third)["code"] == "too_many_streams"
            assert refusal(second)[::2] == ("too_many_streams", 1013)
            first.send(END)
            read_all(first)
        with pusher(server) as fourth:
            assert read(fourth)["type"] == "hello"
