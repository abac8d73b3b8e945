"""Retake the README's picture: python -m tests.web.screenshot [PNG]"""

import io
import sys
import tempfile

import soundfile
from PIL import Image
from playwright.sync_api import expect

from benchmarks.load.servers import serve
from tests.web.actions import drop, sing_in_time
from tests.web.browser import chromium
from tests.web.singing import NOTE_S, RATE, sing, song_text

# The singer is a little off, and on one note badly.
WORDS = "Frè- re Jac- ques, frè- re Jac- ques, dor- mez vous? ~ dor- mez vous? ~"
TUNE = [60, 62, 64, 60, 60, 62, 64, 60, 64, 65, 67, 67, 64, 65, 67, 67]
ERRORS = [0.04, -0.08, 0.02, 0.1, -0.05, 0.06, -0.8, 0.03, -0.12, 0.07, 0.03, 0.03, 0, 0, 0, 0]
SUNG = [midi + error for midi, error in zip(TUNE, ERRORS, strict=True)] + [None] * 5
# The page is stopped in mid-note, as a capture can be slow.
FREEZE = """async () => {
    const text = (id) => document.getElementById(id).textContent;
    const isReady = () => text("cents-unit").endsWith("G4") && text("vibrato") !== "–";
    while (!isReady()) await new Promise((resolve) => setTimeout(resolve, 20));
    window.requestAnimationFrame = () => {};
    Object.defineProperty(document, "hidden", { value: true });
}"""


def main(path="docs/images/demo.png"):
    with tempfile.NamedTemporaryFile(suffix=".wav") as sound:
        soundfile.write(sound.name, sing(SUNG, NOTE_S, vibrato_cents=28), RATE)
        with serve() as server, chromium(microphone=sound.name) as browser:
            page = browser.new_page(
                viewport={"width": 1280, "height": 720},
                device_scale_factor=1.5,
                color_scheme="dark",
                reduced_motion="reduce",
                permissions=["microphone"],
            )
            page.set_default_timeout(180_000)
            page.goto(server.http)
            drop(page, "song.txt", song_text(TUNE, "Frère Jacques", WORDS))
            expect(page.locator("#melody-brief")).not_to_be_empty(timeout=60_000)
            sing_in_time(page, SUNG, NOTE_S)
            page.evaluate(FREEZE)
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
