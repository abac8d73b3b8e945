"""The display's sources, notices and layout, in Chromium, against a real server."""

import re
import time
from contextlib import contextmanager
from threading import Event, Thread

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from benchmarks.load.servers import RTPITCH, Server, accepts, free_port, serve, wait_for
from rtpitch.client import listen, push
from tests.audio.live.pulse import PulseMicrophone
from tests.casa.signals import duet
from tests.clients.signals import RATE, vowel
from tests.support import cents, tone
from tests.web.actions import (
    aim_at,
    choose,
    listen_to_any_sound,
    number,
    open_drawer,
    press,
    save,
    saved_rows,
    trace_heights,
    wait_for_singing,
    wait_for_state,
)


@contextmanager
def publishing(server, name, samples):
    """Loop audio onto a channel in real time, until the block ends or the event is set."""
    stop = Event()

    def blocks():
        start = time.monotonic()
        for count in range(15_000):
            if stop.wait(start + count / 50 - time.monotonic()):
                return
            yield samples.take(range(count * RATE // 50, (count + 1) * RATE // 50), mode="wrap")

    thread = Thread(target=lambda: list(push(blocks(), RATE, server.ws, publish=name)))
    thread.start()
    try:
        yield stop
    finally:
        stop.set()
        thread.join()


def test_speech_into_portaudio_reaches_a_client_and_the_page(page):
    with PulseMicrophone() as microphone, serve("--source", "mic", env=microphone.env) as server:
        microphone.play(vowel(146.8), RATE)
        heard = []
        for frame in listen(server.ws):
            heard += [pitch.hz for pitch in frame.pitches[:1]]
            if len(heard) == 100:
                break
        assert abs(cents(np.median(heard), 146.8)) < 25

        page.goto(server.http)
        expect(page.locator("#note")).to_have_text("D3")
        wait_for_singing(page, 1)
        assert abs(cents(number(page, "median-1"), 146.8)) < 25
        page.goto("about:blank")


def test_the_browsers_microphone_shows_its_note_and_practice_figures(page, server):
    page.goto(server.http)
    page.get_by_role("button", name="My mic").click()
    listen_to_any_sound(page)
    expect(page.locator("#note")).to_have_text("A3")
    expect(page.locator("#hz")).to_have_text(re.compile(r"^(219\.[89]|220\.[012])$"))
    # Gain control or noise suppression would not leave a steady tone at its level.
    wait_for_singing(page, 2)
    expect(page.locator("#level-text")).to_have_text("−20 dB")

    for low, high, share in [
        ("A3", "", r"^(9\d|100)%"),
        ("Bb3", "", r"^\d%"),
        ("250", "200 Hz", r"^(9\d|100)%"),
    ]:
        aim_at(page, low, high)
        expect(page.locator("#share-1")).to_have_text(re.compile(share))
    expect(page.locator("#median-remark-1")).to_have_text("A3")

    choose(page, "A4", "415.3")
    expect(page.locator("#note")).to_have_text("A♯3")
    choose(page, "Note names", "flats")
    choose(page, "Latency", "150")
    expect(page.locator("#connection-detail")).to_contain_text("150 ms")
    page.reload()
    expect(page.locator("#note")).to_have_text("B♭3")
    choose(page, "Level floor", "-10")
    expect(page.locator("#note")).to_have_text("–")
    choose(page, "Level floor", "")
    expect(page.locator("#note")).to_have_text("B♭3")
    choose(page, "Latency", "10")
    expect(page.locator("#notice-text")).to_contain_text("latency")
    expect(page.locator("#note")).to_have_text("–")


def test_a_denied_microphone_is_explained(page, server):
    page.context.clear_permissions()
    page.context.grant_permissions([])
    page.goto(f"{server.http}/?source=microphone")
    expect(page.locator("#notice")).to_contain_text("microphone was denied")


def test_two_voices_show_two_traces_that_can_be_paused_and_read(page, server):
    with publishing(server, "duet", tone(220) + tone(311)):
        page.goto(f"{server.http}/?channel=duet")
        choose(page, "With two voices", "higher")
        expect(page.locator("#note")).to_have_text("D♯4")
        expect(page.locator("#other-note")).to_have_text("A3")
        wait_for_singing(page, 3)
        assert sorted(round(number(page, f"median-{voice}")) for voice in (1, 2)) == [220, 311]
        page.locator("#plot").press("Space")
        expect(page.locator("#pause")).to_have_text("Resume")
        blue, orange = trace_heights(page)
        assert min(len(blue), len(orange)) > 100
        assert abs(np.median(blue) - np.median(orange)) > 100

        expect(page.locator("#tooltip")).to_contain_text("Hz")
        paused_at = page.locator("#tooltip p").first.inner_text()
        page.locator("#plot").press("ArrowLeft")
        expect(page.locator("#tooltip p").first).not_to_have_text(paused_at)
        page.locator("#plot").hover(position={"x": 420, "y": 200})
        expect(page.locator("#tooltip")).to_contain_text(re.compile("A3.*D♯4|D♯4.*A3"))
        assert "%" not in page.locator("#tooltip").inner_text()


def test_a_channel_name_stays_text_and_an_ended_stream_leaves_no_pitch(page, server):
    name = '<img src=x onerror="alert(1)">&amp;'
    page.goto(server.http)
    page.get_by_role("button", name="Channel").click()
    page.get_by_label("Channel").fill(name)
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("Waiting for audio")
    for hz, note in [(330, "E4"), (110, "A2")]:
        with publishing(server, name, tone(hz)):
            expect(page.locator("#note")).to_have_text(note)
            expect(page.locator("#connection-detail")).to_contain_text(name)
        expect(page.locator("#notice")).to_contain_text("ended")
        assert page.locator("#note").inner_text() == "–"
    assert page.locator("img").count() == 1
    assert name in page.locator("#channels option").evaluate_all("all => all.map((one) => one.value)")


def test_silence_is_named(page, server):
    with publishing(server, "quiet", np.zeros(RATE)):
        page.goto(f"{server.http}/?channel=quiet")
        expect(page.locator("#notice")).to_contain_text("only silence")


def test_a_restart_is_announced_and_outlasted_and_a_token_is_asked_for(page, console):
    with serve() as first:
        page.goto(f"{first.http}/?source=microphone")
        listen_to_any_sound(page)
        expect(page.locator("#note")).to_have_text("A3")
    expect(page.locator("#notice")).to_contain_text("Lost the server")
    assert page.locator("#note").inner_text() == "–"
    with serve(port=first.port):
        expect(page.locator("#note")).to_have_text("A3")
        expect(page.locator("#notice")).to_be_hidden()
        # What was sung meanwhile has been tracked too.
        times = [row["time"] for row in saved_rows(page)]
        assert times == [f"{index / 100:.2f}" for index in range(len(times))]
    with serve(port=first.port, env={"RTPITCH_TOKEN": "a-secret-of-some-length"}):
        page.get_by_label("Access token").fill("a-secret-of-some-length")
        page.keyboard.press("Enter")
        expect(page.locator("#note")).to_have_text("A3")
        assert "secret" not in page.url
        page.goto("about:blank")
    outage = ("WebSocket connection to", "Failed to load resource")
    console[:] = [error for error in console if not error.startswith(outage)]


def test_the_example_page_shows_notes(page, server):
    page.goto(f"{server.http}/example.html")
    expect(page.locator("#notes")).to_have_text(re.compile(r"^[A-G]#?\d"))


def test_a_server_that_compiles_says_so(page, tmp_path):
    port = free_port()
    command = [*RTPITCH, "serve", "--port", port, "--source", "none"]
    with Server(command, {"NUMBA_CACHE_DIR": str(tmp_path)}) as server:
        wait_for(lambda: accepts(port), timeout=120)
        page.goto(f"http://127.0.0.1:{port}/?source=demo")
        expect(page.locator("#notice")).to_contain_text("compiling")
        page.goto("about:blank")
        server.process.kill()


def test_a_newcomer_sees_a_plot_a_tuner_and_a_notice_in_plain_words(page, server):
    page.goto(server.http)
    expect(page.locator("#notice")).to_contain_text("My mic")
    assert "`" not in page.locator("#notice").inner_text()
    expect(page.locator("main input:visible:not([type=range]), main select:visible")).to_have_count(0)
    press(page, "Settings")
    expect(page.get_by_label("Method")).to_contain_text("jin · 60 to 500 Hz")


@pytest.mark.parametrize(("width", "height"), [(340, 640), (667, 375)])
def test_a_phone_fits_the_plot_and_every_labelled_control_from_one_host(page, server, width, height):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": width, "height": height})
    page.goto(f"{server.http}/?source=microphone")
    wait_for_state(page, "Live")
    expect(page.locator("#plot")).to_be_in_viewport(ratio=0.95)
    expect(page.locator("#note")).to_be_in_viewport(ratio=0.95)
    open_drawer(page, "melody")
    page.get_by_label("Melody", exact=True).select_option("Major scale")
    expect(page.get_by_role("button", name="Sing")).to_be_visible()
    page.get_by_role("button", name="Settings").click()
    faults = page.locator("button:visible, input:visible, select:visible").evaluate_all(
        """(all) => all.filter((one) => {
            const named = one.ariaLabel || one.labels.length || one.textContent;
            return !named || one.getBoundingClientRect().right > innerWidth;
        }).map((one) => one.outerHTML)"""
    )
    assert faults == []
    assert all(url.startswith(server.http) for url in requests)


def test_masks_tint_each_voices_harmonics_under_the_plot(page, server):
    with publishing(server, "duet", duet(RATE).sum(axis=0)):
        page.goto(f"{server.http}/?channel=duet")
        page.get_by_role("button", name="Masks").click()
        expect(page.get_by_role("button", name="Masks")).to_have_attribute("aria-pressed", "true")
        wait_for_singing(page, 4)
        height = Image.open(save(page, "png")).height
        panels = [rows[rows > 0.6 * height] for rows in trace_heights(page)]
    assert min(map(len, panels)) > 50
    assert abs(np.median(panels[0]) - np.median(panels[1])) > 0.03 * height
