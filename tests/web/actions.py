"""What a user does on the page."""

import csv
import io
import re

import numpy as np
import soundfile
from PIL import Image
from playwright.sync_api import expect

LEAD_IN_S = 3
BLUE, ORANGE = (0x0A, 0x6F, 0xCB), (0xCC, 0x5A, 0x00)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_drawer(page, name):
    drawer = page.locator(f"details#{name}")
    if drawer.get_attribute("open") is None:
        drawer.locator("summary").click()


def enter(field, value):
    if field.evaluate("field => field.tagName") == "SELECT":
        field.select_option(value)
    else:
        field.fill(value)
        field.blur()


def choose(page, label, value):
    press(page, "Settings")
    enter(page.locator("#settings").get_by_label(label), value)
    page.keyboard.press("Escape")


def aim_at(page, target, top=""):
    open_drawer(page, "target")
    enter(page.get_by_label("Target"), target)
    enter(page.get_by_label("Up to", exact=True), top)


def listen_to_any_sound(page):
    """Test tones are not voices."""
    page.get_by_role("radio", name="Any sound").check()


def number(page, name):
    """The first number in the element with this id."""
    return float(re.search(r"-?[\d.]+", page.locator(f"#{name}").text_content().replace("−", "-"))[0])


def wait_for_singing(page, seconds):
    voiced = "[1, 2].map((voice) => parseFloat(document.getElementById('voiced-' + voice).textContent))"
    page.evaluate(
        f"""async (seconds) => {{
            const deadline = performance.now() + 120_000;
            while (!{voiced}.some((heard) => heard >= seconds)) {{
                if (performance.now() > deadline) throw new Error("Too little was sung.");
                await new Promise((resolve) => setTimeout(resolve, 100));
            }}
        }}""",
        seconds,
    )


def wait_for_state(page, label):
    expect(page.locator("#connection-text")).to_have_text(label)


def stop(page):
    press(page, "Stop")
    wait_for_state(page, "Stopped")


def save(page, entry):
    press(page, "Save")
    with page.expect_download() as download:
        page.locator(f"#save-{entry}").click()
    return download.value.path()


def saved_rows(page, entry="csv"):
    return list(csv.DictReader(save(page, entry).read_text().splitlines()))


def sing_in_time(page, midis, note_s):
    """Press Sing at the moment that brings the melody in with a microphone that loops these notes.

    The browser starts its file some time before the page hears it, so its place is found by listening.
    """
    press(page, "My mic")
    wait_for_singing(page, 3 * note_s)
    heard = np.array([float(row["hz"] or "nan") for row in saved_rows(page, "command-csv")])
    loop = np.repeat(np.array(midis, float), round(100 * note_s))
    shifted = [np.resize(np.roll(loop, frames), len(heard)) for frames in range(len(loop))]
    errors = 69 + 12 * np.log2(heard / 440) - shifted
    start_s = np.argmax((np.abs(errors) < 0.5).sum(axis=1)) / 100
    # The slider's end is the length of the take.
    page.get_by_label("Position").evaluate(
        """(slider, [dueS, loopS]) => new Promise((resolve) => new MutationObserver((_, observer) => {
            const loops = (slider.max - dueS) / loopS;
            if (Math.abs(loops - Math.round(loops)) * loopS > 0.12) return;
            observer.disconnect();
            resolve(document.getElementById("sing").click());
        }).observe(slider, { attributeFilter: ["max"] }))""",
        [start_s - LEAD_IN_S, len(loop) / 100],
    )


def trace_heights(page):
    """Where each voice's colour lies in the saved picture, from the top, left of the labels."""
    pixels = np.asarray(Image.open(save(page, "png")).convert("RGB"), int)[:, :-70]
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
