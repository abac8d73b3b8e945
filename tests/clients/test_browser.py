"""The JavaScript module in Chromium: origins, a path prefix, and a microphone that is stopped."""

import pytest

from benchmarks.load.servers import ROOT, serve
from tests.web.browser import chromium

FIRST_FRAME = """async (url) => {
    const { listen } = await import("./rtpitch.js");
    try {
        for await (const frame of listen({ url, channel: "demo", token: "a+b" })) return frame.type;
    } catch (error) {
        return `${error.code}: ${error.message}`;
    }
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def guarded(server):
    with serve("--token", "a+b", "--allow-origin", server.http) as running:
        yield running


@pytest.fixture
def page(browser):
    with browser.new_context(permissions=["microphone"]) as context:
        yield context.new_page()


def test_an_allowed_origin_is_served_and_another_is_told_what_to_ask_for(page, server, guarded):
    page.goto(f"{server.http}/healthz")
    assert page.evaluate(FIRST_FRAME, guarded.http) == "frame"
    ask = "([url, key]) => fetch(url, { headers: { Authorization: `Bearer ${key}` } }).then((r) => r.status)"
    assert [page.evaluate(ask, [f"{guarded.http}/v1/info", token]) for token in ("a+b", "no")] == [200, 401]

    other = f"http://localhost:{server.port}"
    page.goto(f"{other}/healthz")
    refusal = page.evaluate(FIRST_FRAME, guarded.http)
    assert refusal.startswith("forbidden") and f"--allow-origin {other}" in refusal


def test_the_default_server_is_under_the_modules_prefix_or_else_at_the_root(page, server):
    tried = []
    page.on("websocket", lambda socket: tried.append(socket.url.partition("?")[0]))
    page.route("**/pitch/rtpitch.js", lambda route: route.fulfill(path=ROOT / "clients/js/rtpitch.js"))
    page.goto(f"{server.http}/pitch/")
    assert page.evaluate(FIRST_FRAME, None) == "frame"
    assert tried == [f"{server.ws}/pitch/v1/listen", f"{server.ws}/v1/listen"]


def test_a_stream_ends_when_its_track_is_stopped(page, server):
    page.goto(f"{server.http}/healthz")
    page.mouse.click(1, 1)
    script = """async () => {
        const { openMicrophone, pushMedia } = await import("./rtpitch.js");
        const media = await openMicrophone();
        const stream = await pushMedia(media);
        let blocksAfter = 0;
        for await (const { index } of stream) {
            if (index !== 10) continue;
            media.getAudioTracks()[0].stop();
            stream.on("audio", () => blocksAfter++);
        }
        return [stream.state, blocksAfter];
    }"""
    assert page.evaluate(script) == ["closed", 0]
