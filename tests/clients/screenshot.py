"""Retake the picture of the demo: python -m tests.clients.screenshot [PNG]"""

import io
import sys

from PIL import Image
from playwright.sync_api import expect

from tests.clients.browser import chromium
from tests.server.running import serve


def main(path="docs/images/demo.png"):
    with serve() as server, chromium() as browser:
        page = browser.new_page(
            viewport={"width": 1280, "height": 720}, device_scale_factor=1.5, color_scheme="dark"
        )
        page.goto(f"{server.http}/?source=demo")
        page.get_by_label("Target").fill("A4")
        page.get_by_label("Target").blur()
        # Ten seconds in, the plot is full and both voices are singing.
        expect(page.locator("#scrub")).to_have_attribute("max", "10", timeout=60_000)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
