"""The system's Chromium, driven by Playwright."""

import os
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import require

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium(microphone=None, sound_env=None):
    """A headless browser whose microphone loops a WAV file, or that uses the sound server in `sound_env`.

    Playwright holds the thread's event loop meanwhile, so close it before any test that uses asyncio.
    """
    flags = [] if sound_env else ["--mute-audio", "--use-fake-device-for-media-stream"]
    if microphone:
        flags.append(f"--use-file-for-fake-audio-capture={microphone}")
    program = require("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=[*QUIET, *flags],
            ignore_default_args=["--mute-audio"] if sound_env else None,
            env=os.environ | (sound_env or {}),
        )
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def watched_page(browser, errors):
    """A page that may use the microphone, and whose errors go into a list."""
    page = browser.new_page(
        viewport={"width": 900, "height": 660},
        color_scheme="light",
        reduced_motion="reduce",
        permissions=["microphone"],
    )
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    try:
        yield page
    finally:
        page.context.close()
