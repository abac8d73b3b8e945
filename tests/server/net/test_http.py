"""The plain HTTP routes."""

import json
import re

import pytest

from benchmarks.load.servers import ROOT, get, wait_for
from rtpitch import Tracker, methods
from rtpitch.protocol.messages import MESSAGE, ErrorCode
from tests.server.clients import END, listener, pcm, pusher, read, read_all


def test_the_page_and_the_client_are_served(server):
    assert get(f"{server.http}/healthz")[0] == 200
    assert get(f"{server.http}/?channel=demo") == (200, (ROOT / "clients/web/index.html").read_text())
    assert get(f"{server.http}/rtpitch.js") == (200, (ROOT / "clients/js/rtpitch.js").read_text())


@pytest.mark.parametrize("path", ["/v2/track", "/../js/rtpitch.js", "/%2e%2e/js/rtpitch.js"])
def test_nothing_else_is_served(server, path):
    status, body = get(server.http + path)
    assert (status, json.loads(body)["code"]) == (404, "not_found")


def test_a_websocket_route_asks_for_an_upgrade(server):
    assert get(f"{server.http}/v1/listen")[0] == 426


def test_info_describes_the_server(server):
    info = json.loads(get(f"{server.http}/v1/info")[1])
    assert (info["methods"], info["source"]) == (list(methods.NAMES), "demo")
    fusion, settings = info["method_details"]["fusion"], Tracker(16_000).config
    assert (fusion["fmin"], fusion["fmax"], fusion["focus"]) == (
        settings.fmin,
        settings.fmax,
        ["any", "voice"],
    )
    assert info["method_details"]["htc"]["focus"] == ["any"]
    assert {"default", "demo"} <= set(info["channels"])


def test_the_reference_shows_every_message_of_the_schema_and_every_error(server):
    reference = (ROOT / "docs/protocol.md").read_text()
    examples = "".join(re.findall(r"```json\n(.*?)```", reference, re.DOTALL)).splitlines()
    schema = json.loads(get(f"{server.http}/v1/schema")[1])
    assert {MESSAGE.validate_json(line).type for line in examples} == set(schema["discriminator"]["mapping"])
    assert [code for code in ErrorCode.__args__ if f"`{code}`" not in reference] == []


def test_metrics_count_clients_delay_and_cost(server):
    listeners = 'rtpitch_clients{role="listener"}'
    wait_for(lambda: server.metric(listeners) == 0)
    with listener(server) as websocket:
        read(websocket)
        assert server.metric(listeners) == 1
    before = server.metric("rtpitch_frame_delay_seconds_count")
    with pusher(server) as websocket:
        websocket.send(pcm())
        websocket.send(END)
        read_all(websocket)
    assert server.metric("rtpitch_frame_delay_seconds_count") > before
    assert server.metric("rtpitch_real_time_factor_sum") > 0
