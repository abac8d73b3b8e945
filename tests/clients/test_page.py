"""The display, in Chromium, against a real server."""

import csv
import io
import re
import time
from contextlib import contextmanager
from threading import Event, Thread

import numpy as np
import pytest
import soundfile
from PIL import Image
from playwright.sync_api import expect

from benchmarks.load.servers import serve
from rtpitch.client import listen, push
from tests.audio.live.pulse import PulseMicrophone
from tests.casa.signals import duet
from tests.clients.browser import chromium
from tests.clients.signals import RATE, vowel
from tests.support import cents, tone

expect.set_options(timeout=60_000)
BLUE, ORANGE = (0x0A, 0x6F, 0xCB), (0xCC, 0x5A, 0x00)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    sound = tmp_path_factory.mktemp("browser") / "microphone.wav"
    soundfile.write(sound, tone(220, 2), RATE)
    with chromium(microphone=sound) as running:
        yield running


@pytest.fixture
def console():
    """The page's errors. A test that expects some takes them out."""
    errors = []
    yield errors
    # Chromium remarks on it when a change of source overtakes a connection that is still opening.
    assert [error for error in errors if "closed before the connection is established" not in error] == []


@pytest.fixture
def page(browser, console):
    page = browser.new_page(
        viewport={"width": 900, "height": 660}, color_scheme="light", reduced_motion="reduce"
    )
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type in ("error", "warning") and console.append(message.text))
    page.on("pageerror", lambda error: console.append(str(error)))
    yield page
    page.context.close()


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


def wait_for_singing(page, seconds):
    expect(page.locator("#voiced")).to_have_text(re.compile(rf"^(?!0:0[0-{seconds - 1}])"))


def choose(page, label, value):
    page.get_by_role("button", name="Settings").click()
    field = page.locator("#settings").get_by_label(label)
    if field.evaluate("field => field.tagName") == "SELECT":
        field.select_option(value)
    else:
        field.fill(value)
        field.blur()
    page.keyboard.press("Escape")


def export(page, kind):
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Export {kind}").click()
    return download.value.path()


def exported_rows(page):
    return list(csv.DictReader(export(page, "CSV").read_text().splitlines()))


def trace_heights(page):
    """Where each voice's colour lies in the exported picture, from the top, left of the labels."""
    pixels = np.asarray(Image.open(export(page, "PNG")).convert("RGB"), int)[:, :-70]
    return [np.nonzero(np.abs(pixels - colour).max(axis=2) < 60)[0] for colour in (BLUE, ORANGE)]


def drop(page, name, content):
    files = page.evaluate_handle(
        """([name, hex]) => {
            const files = new DataTransfer();
            files.items.add(new File([Uint8Array.from(hex.match(/../g), (at) => parseInt(at, 16))], name));
            return files;
        }""",
        [name, content.hex()],
    )
    page.locator("#plot").dispatch_event("drop", {"dataTransfer": files})


def wav(samples, rate):
    content = io.BytesIO()
    soundfile.write(content, samples, rate, format="WAV")
    return content.getvalue()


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
        assert abs(cents(float(page.locator("#median-hz").inner_text().split()[0]), 146.8)) < 25
        page.goto("about:blank")


def test_the_browsers_microphone_shows_its_note_and_practice_figures(page, server):
    page.context.grant_permissions(["microphone"])
    page.goto(server.http)
    page.get_by_role("button", name="My mic").click()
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
        page.get_by_label("Target").fill(low)
        page.get_by_label("Up to", exact=True).fill(high)
        page.get_by_label("Up to", exact=True).blur()
        expect(page.locator("#share")).to_have_text(re.compile(share))
    expect(page.locator("#median")).to_have_text("A3")

    choose(page, "A4", "415.3")
    expect(page.locator("#note")).to_have_text("A♯3")
    choose(page, "Latency", "150")
    expect(page.locator("#connection-detail")).to_contain_text("150 ms")
    page.reload()
    expect(page.locator("#note")).to_have_text("A♯3")
    choose(page, "Latency", "10")
    expect(page.locator("#notice-text")).to_contain_text("latency")
    expect(page.locator("#note")).to_have_text("–")


def test_a_denied_microphone_is_explained(page, server):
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
    page.context.grant_permissions(["microphone"])
    with serve() as first:
        page.goto(f"{first.http}/?source=microphone")
        expect(page.locator("#note")).to_have_text("A3")
    expect(page.locator("#notice")).to_contain_text("Lost the server")
    assert page.locator("#note").inner_text() == "–"
    with serve(port=first.port):
        expect(page.locator("#note")).to_have_text("A3")
        expect(page.locator("#notice")).to_be_hidden()
        steps = np.diff([float(row["time"]) for row in exported_rows(page)])
        assert steps.min() > 0.009 and steps.max() > 0.1
    with serve(port=first.port, env={"RTPITCH_TOKEN": "a-secret-of-some-length"}):
        page.get_by_label("Access token").fill("a-secret-of-some-length")
        page.keyboard.press("Enter")
        expect(page.locator("#note")).to_have_text("A3")
        assert "secret" not in page.url
        page.goto("about:blank")
    console[:] = [error for error in console if not error.startswith("WebSocket connection to")]


def test_a_dropped_file_is_tracked_on_its_own_time_axis(page, server):
    page.goto(server.http)
    page.locator("#plot").click()  # Browsers play sound only after a gesture.
    drop(page, "<b>notes.txt", b"not audio")
    expect(page.locator("#notice")).to_contain_text("Cannot use <b>notes.txt")

    # 400 Hz divides the rate, so the aliases of the clipping fall on its harmonics and make no second tone.
    clipped = np.clip(20 * tone(400, 1, 16_000), -1, 1)
    drop(page, "take.wav", wav(np.concatenate([tone(220, 1, 16_000), clipped]), 16_000))
    expect(page.locator("#level-text")).to_have_text("Clipping")
    expect(page.locator("#connection-text")).to_have_text("Ended")
    expect(page.locator("#level-text")).to_have_text("–")
    rows = exported_rows(page)
    assert [row["time"] for row in rows] == [f"{index / 100:.2f}" for index in range(200)]
    notes = [{row["note_1"], row["note_2"]} - {""} for row in rows]
    assert all(heard == {"A3"} for heard in notes[10:95])
    assert all(heard == {"G4"} for heard in notes[108:190])

    page.locator("#player").evaluate("player => { player.currentTime = 0.2; return player.play(); }")
    expect(page.locator("#note")).to_have_text(re.compile("A3|G4"))


def test_the_example_page_shows_notes(page, server):
    page.goto(f"{server.http}/example.html")
    expect(page.locator("#notes")).to_have_text(re.compile(r"^[A-G]#?\d"))


def test_a_phone_fits_every_labelled_control_and_loads_from_one_host(page, server):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 340, "height": 640})
    page.goto(f"{server.http}/?source=demo")
    expect(page.locator("#connection-text")).to_have_text("Live")
    page.get_by_role("button", name="Settings").click()
    faults = page.locator("button:visible, input:visible, select:visible").evaluate_all(
        """(all) => all.filter((one) => {
            const named = one.ariaLabel || one.labels.length || one.textContent;
            return !named || one.getBoundingClientRect().right > innerWidth;
        }).map((one) => one.outerHTML)"""
    )
    assert faults == []
    assert all(url.startswith(server.http) for url in requests)


def test_an_hour_of_frames_leaves_twenty_minutes_and_voices_keep_their_places(page, server):
    page.goto(server.http)
    held, first, misplaced = page.evaluate(
        """async () => {
            const timeline = new (await import("/timeline.js")).Timeline();
            let misplaced = 0;
            // Two singers take turns with new tracks, overlap, and swap their order of confidence.
            for (let index = 0; index < 360_000; index++) {
                const [turn, phase] = [2 * Math.floor(index / 300), index % 300];
                const low = phase < 150 ? [{ hz: 130, confidence: 1, track: turn }] : [];
                const high = phase > 100 && phase < 250 ? [{ hz: 300, confidence: 1, track: turn + 1 }] : [];
                const order = turn % 4 ? [...low, ...high] : [...high, ...low];
                const pitches = turn % 6 === 2 ? high : order;
                const { voices } = timeline.add({ index, level_db: -20, pitches });
                if (voices[0]?.hz === 300 || voices[1]?.hz === 130) misplaced++;
            }
            return [timeline.history.between(0, Infinity).length, timeline.history.first, misplaced];
        }"""
    )
    assert (held, first, misplaced) == (120_000, 240_000, 0)


def test_masks_tint_each_voices_harmonics_under_the_plot(page, server):
    with publishing(server, "duet", duet(RATE).sum(axis=0)):
        page.goto(f"{server.http}/?channel=duet")
        page.get_by_role("button", name="Masks").click()
        expect(page.get_by_role("button", name="Masks")).to_have_attribute("aria-pressed", "true")
        wait_for_singing(page, 4)
        height = Image.open(export(page, "PNG")).height
        panels = [rows[rows > 0.6 * height] for rows in trace_heights(page)]
    assert min(map(len, panels)) > 50
    assert abs(np.median(panels[0]) - np.median(panels[1])) > 0.03 * height
