"""The system's Chromium, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import require

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--mute-audio"]


@contextmanager
def chromium(microphone=None):
    """A headless browser whose microphone plays a WAV file in a loop.

    Playwright holds the thread's event loop meanwhile, so close it before any test that uses asyncio.
    """
    flags = [*QUIET, "--use-fake-device-for-media-stream"]
    if microphone:
        flags.append(f"--use-file-for-fake-audio-capture={microphone}")
    program = require("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        try:
            yield browser
        finally:
            browser.close()
