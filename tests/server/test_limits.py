"""Limits on clients and on time."""

import pytest

from benchmarks.load.servers import serve, wait_for
from tests.server.clients import END, listener, pcm, pusher, read, read_all, read_until, refusal


@pytest.fixture(scope="module")
def strict():
    limits = {"RTPITCH_MAX_STREAMS": "1", "RTPITCH_MAX_LISTENERS": "900"}
    with serve("--max-listeners", 1, "--idle-timeout", 2, "--stall-timeout", 0.5, env=limits) as server:
        yield server


@pytest.mark.parametrize(("client", "code"), [(pusher, "too_many_streams"), (listener, "too_many_listeners")])
def test_a_full_server_refuses_until_someone_leaves(strict, client, code):
    for _ in range(2):
        with client(strict) as first:
            assert read(first)["type"] == "hello"
            with client(strict) as second:
                assert refusal(second)[::2] == (code, 1013)


def test_an_idle_pusher_is_closed(strict):
    with pusher(strict) as websocket:
        assert refusal(websocket)[0] == "idle_timeout"


def test_a_stalled_listener_is_cut_off(strict):
    audio = pcm(seconds=15)
    with listener(strict, {"max_queue": 1, "receive_buffer": 4096}) as stalled:
        read(stalled)
        with pusher(strict, publish="default") as websocket:
            websocket.send(audio)
            websocket.send(END)
            read_until(websocket, "end")
        wait_for(lambda: strict.metric('rtpitch_errors_total{code="stalled"}') == 1)
        wait_for(lambda: strict.metric('rtpitch_clients{role="listener"}') == 0)

        read_all(stalled)
        assert stalled.close_code == 1006
