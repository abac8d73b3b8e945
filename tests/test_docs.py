"""The examples of README.md, docs/*.md and the docstrings run.

A page's blocks run in order, in a new folder that holds talk.wav and talk.flac.

- `python` blocks share their variables. One that mentions `rtpitch.client` or `websockets` is live: port
  8765 leads to a server of our own that plays the demo, so does the microphone, and the block is stopped
  after it has printed some lines.
- In `sh` blocks, a line runs if all of its programs are in OFFLINE. Other `rtpitch` commands only have their
  options checked, and the rest (pip, docker and so on) are left alone.
- To opt out, put `<!-- not run: the reason -->` on the line before the block.
"""

import doctest
import importlib
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import matplotlib
import pytest
import soundfile
from markdown_it import MarkdownIt

import rtpitch
from benchmarks.load.servers import ROOT, Program, serve, wait_for
from rtpitch.audio import demo
from rtpitch.cli import build_parser, main
from rtpitch.cli.report import EXIT_BROKEN_PIPE
from rtpitch.server.settings import Settings
from tests.support import require

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_DOCTESTS = [path for path in sorted(ROOT.glob("rtpitch/**/*.py")) if ">>>" in path.read_text()]
OFFLINE = re.compile(r"(rtpitch (track|separate|--version|--help)|ffmpeg|sox|head|tail|cat|mkdir|cp)\b")
LINES_OF_A_LIVE_BLOCK = 20
MOST_SECONDS = 120  # for a line of shell or a live block


def blocks(page):
    """The language, code and line number of each fenced block that has not opted out."""
    tokens = MarkdownIt().parse(page.read_text())
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "fence" and not (before and before.content.startswith("<!-- not run: ")):
            yield token.info, token.content, token.map[0] + 1


def programs(line):
    """The words of each command in a line of shell, less variables and redirections."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    commands = [[]]
    for word in lexer:
        if word in ("|", "&&", "||", ";", "&"):
            commands.append([])
        elif word in (">", ">>", "<"):
            next(lexer)
        elif commands[-1] or not re.match(r"\w+=", word):
            commands[-1].append(word)
    return [words for words in commands if words]


def run_shell(code):
    for line in code.replace("\\\n", " ").splitlines():
        commands = programs(line) if re.search(rf"rtpitch|{OFFLINE.pattern}", line) else []
        if commands and all(OFFLINE.match(" ".join(words)) for words in commands):
            for program in {words[0] for words in commands} - {"rtpitch"}:
                require(program)
            script = (
                f'rtpitch() {{ {shlex.quote(sys.executable)} -m rtpitch "$@"; }}; set -o pipefail; {line}'
            )
            done = subprocess.run(
                ["bash", "-c", script], stdin=subprocess.DEVNULL, capture_output=True, timeout=MOST_SECONDS
            )
            assert done.returncode in (0, EXIT_BROKEN_PIPE), f"{line}\n{done.stderr.decode()}"
            continue
        for words in commands:
            if words[0] == "rtpitch":
                try:
                    build_parser().parse_args(words[1:])
                except SystemExit as stop:
                    assert stop.code == 0, line


class EnoughPrinted(BaseException):
    pass


@contextmanager
def watching(server, seconds=MOST_SECONDS):
    """Interrupts a client, which would reconnect for ever, if its server dies or the time is up."""
    done, trouble = threading.Event(), []

    def watch():
        deadline = time.monotonic() + seconds
        while not done.wait(0.1):
            if server.process.poll() is not None or time.monotonic() > deadline:
                trouble.append(
                    f"no end in {seconds} s" if server.process.poll() is None else "the server died"
                )
                signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
                return

    before = signal.signal(signal.SIGUSR1, lambda *_: pytest.fail(trouble[0]))
    watcher = threading.Thread(target=watch)
    try:
        watcher.start()
        yield
    except BaseException as error:
        error.add_note(f"The server's log:\n{server.log()}")
        raise
    finally:
        done.set()
        watcher.join()
        signal.signal(signal.SIGUSR1, before)


def run_live(code, variables, server):
    connect, printed = socket.socket.connect, []

    def connect_to_ours(self, address):
        return connect(self, (address[0], server.port) if address[1] == Settings.port else address)

    def print_some(*values, **options):
        printed.append(values)
        if len(printed) == LINES_OF_A_LIVE_BLOCK:
            raise EnoughPrinted

    with pytest.MonkeyPatch.context() as patch, watching(server), suppress(EnoughPrinted):
        patch.setattr(socket.socket, "connect", connect_to_ours)
        patch.setattr("rtpitch.client.local.Microphone", lambda *_, **__: demo.Demo())
        patch.setitem(variables, "print", print_some)
        exec(code, variables)


@pytest.fixture(scope="module")
def server():
    with serve("--source", "demo") as running:
        yield running


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, request):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    for name in ("talk.wav", "talk.flac"):
        soundfile.write(name, demo.duet()[: 3 * demo.SAMPLE_RATE], demo.SAMPLE_RATE)
    variables = {"__name__": "__main__"}
    for language, text, line in blocks(page):
        if language in ("sh", "bash", "shell"):
            run_shell(text)
        elif language == "python":
            code = compile("\n" * line + text, page, "exec")
            if "rtpitch.client" in text or "websockets" in text:
                run_live(code, variables, request.getfixturevalue("server"))
            else:
                exec(code, variables)


@pytest.mark.parametrize(("seconds", "reason"), [(60, "the server died"), (0.2, "no end in 0.2 s")])
def test_a_live_block_cannot_hang(seconds, reason):
    last_words = f"import time; print('last words', flush=True); time.sleep({60 - seconds})"
    with Program([sys.executable, "-c", last_words]) as program:
        wait_for(program.log)
        with pytest.raises(pytest.fail.Exception, match=reason) as failure, watching(program, seconds):
            threading.Event().wait()
    assert "last words" in failure.value.__notes__[0]


@pytest.mark.parametrize("path", WITH_DOCTESTS, ids=lambda path: path.stem)
def test_the_examples_of_a_module_run(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / Path(name or page.name)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], link


def test_the_reference_names_every_option_and_public_name(capsys):
    with suppress(SystemExit):
        main(["track", "--help"])
    options = set(re.findall(r"^  (?:-\w[^,\n]*, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert "--jobs" in options
    assert not [name for name in options if name not in (ROOT / "docs/cli.md").read_text()]
    assert not [name for name in rtpitch.__all__ if name not in (ROOT / "docs/python.md").read_text()]
