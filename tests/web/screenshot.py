"""Retake the picture of the demo: python -m tests.web.screenshot [PNG]"""

import io
import sys

from PIL import Image

from benchmarks.load.servers import serve
from tests.web.actions import aim_at, press
from tests.web.browser import chromium

# Near ten seconds into the demo's 16, both voices sing. The page is stopped there, as a capture can be slow.
FREEZE_IN_DUET = """() => {
    const seconds = document.querySelector("#scrub").max % 16;
    if (seconds < 9 || seconds > 10.5) return false;
    if (!document.querySelector("#other-detail").textContent) return false;
    window.requestAnimationFrame = () => {};
    return Boolean(Object.defineProperty(document, "hidden", { value: true }));
}"""


def main(path="docs/images/demo.png"):
    with serve() as server, chromium() as browser:
        page = browser.new_page(
            viewport={"width": 1280, "height": 720},
            device_scale_factor=1.5,
            color_scheme="dark",
        )
        page.set_default_timeout(180_000)
        page.goto(server.http)
        aim_at(page, "A4")
        press(page, "Demo")
        page.wait_for_function(FREEZE_IN_DUET, polling=50)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
