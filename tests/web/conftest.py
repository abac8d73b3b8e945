import pytest
import soundfile
from playwright.sync_api import expect

from benchmarks.load.servers import serve
from tests.support import tone
from tests.web.browser import chromium, watched_page
from tests.web.node import Node
from tests.web.singing import RATE

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def node(tmp_path_factory):
    return Node(tmp_path_factory.mktemp("node"))


@pytest.fixture(scope="package")
def server():
    with serve() as running:
        yield running


@pytest.fixture(scope="module")
def microphone_file(tmp_path_factory):
    return tmp_path_factory.mktemp("browser") / "microphone.wav"


@pytest.fixture
def microphone(microphone_file):
    """Call it with the samples that the browser's microphone is to loop, from when it is next opened."""

    def play(samples):
        soundfile.write(microphone_file, samples, RATE)

    play(tone(220, 2))
    return play


@pytest.fixture(scope="module")
def browser(microphone_file):
    with chromium(microphone=microphone_file) as running:
        yield running


@pytest.fixture
def console():
    """The page's errors. A test that expects some takes them out."""
    errors = []
    yield errors
    # Chromium remarks on it when a change of source overtakes a connection that is still opening.
    assert [error for error in errors if "closed before the connection is established" not in error] == []


@pytest.fixture
def page(browser, console, microphone):
    with watched_page(browser, console) as opened:
        yield opened
