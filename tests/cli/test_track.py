"""`rtpitch track` on many inputs, good and bad, and on outputs that are in the way."""

import errno
import io
import json
import os
import pty
import resource
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import soundfile

import rtpitch
from rtpitch.cli import COMMANDS, main, options
from tests.recordings import COMMAND, RATE, assert_steady, run_process, write_tone
from tests.support import tone

JOBS = pytest.mark.parametrize("jobs", [1, 3])


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_json_lines_start_with_the_version_and_settings(run, wav):
    outcome = run(
        wav,
        "--focus",
        "voice",
        "--voices",
        1,
        "--fmin",
        100,
        "--fmax",
        400,
        "--floor-db",
        -60,
        "--latency-ms",
        80,
    )
    header = json.loads(outcome.out.splitlines()[0])
    assert (outcome.code, outcome.messages) == (0, [])
    assert (header["type"], header["format_version"], header["source"]) == ("header", 1, str(wav))
    settings = {"method": "fusion", "voices": 1, "fmin": 100, "fmax": 400, "floor_db": -60, "latency_ms": 80}
    settings["focus"] = "voice"
    assert header["settings"] == settings
    assert outcome.frames == [frame.to_dict() for frame in rtpitch.track(wav, **settings)]


@pytest.mark.parametrize(
    ("format", "name"),
    [("jsonl", "a.b.jsonl"), ("csv", "a.b.csv"), ("mirex", "a.b.txt"), ("pitchtier", "a.b.PitchTier")],
)
def test_a_folder_gets_what_standard_output_would(run, tmp_path, format, name):
    wav, folder = write_tone(tmp_path / "a.b.wav"), tmp_path / "new" / "folder"
    assert run(wav, "--format", format, "--output-dir", folder, "--voices", 1)[:2] == (0, "")
    assert names(folder) == [name]
    assert (folder / name).read_text() == run(wav, "--format", format, "--voices", 1).out


@pytest.mark.parametrize("format", ["WAV", "AIFF", "RF64"])
def test_a_header_with_no_samples_is_no_error(run, tmp_path, format):
    soundfile.write(tmp_path / "none", np.zeros(0), RATE, format=format)
    outcome = run(tmp_path / "none")
    assert (outcome.code, outcome.frames, outcome.messages) == (0, [], [])


@JOBS
@pytest.mark.parametrize("has_ffmpeg", [True, False])
def test_each_bad_input_gets_a_line_and_the_rest_are_done(run, tmp_path, no_ffmpeg, jobs, has_ffmpeg):
    if not has_ffmpeg:
        no_ffmpeg()
    bad = ["empty.wav", "notes.txt", "words.mp3", "folder", "missing.wav", "slow.wav", "crowd.wav"]
    (tmp_path / "empty.wav").touch()
    (tmp_path / "notes.txt").write_text("Not a recording.\n" * 100)
    (tmp_path / "words.mp3").write_text("Nor is this.\n" * 100)
    (tmp_path / "folder").mkdir()
    soundfile.write(tmp_path / "slow.wav", np.zeros(100), 100)
    soundfile.write(tmp_path / "crowd.wav", np.zeros((100, 100)), RATE)
    first, last = write_tone(tmp_path / "first.wav"), write_tone(tmp_path / "notes.flac")
    outcome = run(first, *(tmp_path / name for name in bad), last, "-o", tmp_path / "out", "--jobs", jobs)
    assert outcome.code == 1
    assert len(outcome.messages) == len(bad)
    assert all(outcome.err.count(f"rtpitch: error: {tmp_path / name}: ") == 1 for name in bad)
    assert names(tmp_path / "out") == ["first.jsonl", "notes.jsonl"]


def test_a_range_past_the_methods_is_said_once(run, wav):
    outcome = run(wav, wav, "--fmin", 10, "--fmax", 400)
    assert (outcome.code, len(outcome.frames)) == (0, 200)
    assert ["range in force is" in line and " to 400 Hz" in line for line in outcome.messages] == [True]


def test_a_name_cannot_break_a_message_or_drive_the_terminal(run):
    assert run("a\nb\x1b[2J.wav").err == "rtpitch: error: a\\nb\\x1b[2J.wav: No such file or directory\n"


@JOBS
def test_each_warning_names_its_file(run, tmp_path, wav, jobs):
    wav.write_bytes(wav.read_bytes()[:RATE])
    loud = [tmp_path / "a.wav", tmp_path / "b.wav"]
    for path in loud:
        soundfile.write(path, tone(220) * 32768, RATE, "FLOAT")
    outcome = run(wav, *loud, "--jobs", jobs)
    assert (outcome.code, len(outcome.frames)) == (0, 250)
    assert sorted(line.split(": ")[1:3] for line in outcome.messages) == [
        ["warning", str(p)] for p in [*loud, wav]
    ]


def test_jobs_do_not_change_the_output_or_its_order(run, tmp_path):
    files = [write_tone(tmp_path / f"{n}.wav", 100 + 30 * n, 0.3 if n else 3, 16_000) for n in range(6)]
    assert run(*files, "--jobs", 4)[:2] == run(*files)[:2]


@JOBS
@pytest.mark.parametrize("extra", [[], ["--overwrite"]])
def test_the_second_input_of_one_name_does_not_replace_the_first(run, tmp_path, jobs, extra):
    first, second = write_tone(tmp_path / "a.wav", seconds=2), write_tone(tmp_path / "a.flac", 330, 0.1)
    outcome = run(first, second, "-o", tmp_path, "--jobs", jobs, *extra)
    assert outcome.code == 1
    assert [str(first) in line and str(second) in line for line in outcome.messages] == [True]
    assert_steady(rtpitch.load(tmp_path / "a.jsonl"))


@pytest.mark.parametrize("name", ["tone.jsonl", "tone.png"])
def test_an_output_is_replaced_only_on_request(run, wav, name):
    output = wav.with_name(name)
    output.write_text("precious")
    arguments = [wav, "-o", wav.parent, "--plot", wav.with_suffix(".png")]
    outcome = run(*arguments)
    assert (outcome.code, output.read_text()) == (1, "precious")
    assert [name in line and "--overwrite" in line for line in outcome.messages] == [True]
    assert run(*arguments, "--overwrite").code == 0
    assert output.stat().st_size > 1000


def test_an_input_is_never_replaced(run, wav):
    misnamed = wav.rename(wav.with_suffix(".txt"))
    assert run(misnamed, "-f", "mirex", "-o", wav.parent, "--overwrite").code == 1
    assert soundfile.info(misnamed).frames == RATE


def test_running_out_of_room_leaves_the_old_file_and_nothing_else(run, wav, tmp_path):
    folder = tmp_path / "out"
    assert run(wav, "-o", folder).code == 0
    before = (folder / "tone.jsonl").read_bytes()
    outcome = run_process(
        *["track", wav, "-o", folder, "--overwrite"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert outcome.code == 1
    assert [f"{folder / 'tone.jsonl'}: File too large" in line for line in outcome.messages] == [True]
    assert names(folder) == ["tone.jsonl"]
    assert (folder / "tone.jsonl").read_bytes() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_behind_standard_output_is_one_line(wav):
    with open("/dev/full", "wb") as full:
        outcome = run_process("track", wav, wav, stdout=full)
    assert (outcome.code, outcome.messages) == (
        1,
        ["rtpitch: error: standard output: No space left on device"],
    )


@JOBS
def test_a_reader_that_leaves_ends_the_command_quietly(tmp_path, jobs):
    wav = write_tone(tmp_path / "long.wav", seconds=8, rate=8_000)
    with subprocess.Popen(
        [*COMMAND, "track", wav, wav, wav, "-j", str(jobs)], stdout=-1, stderr=-1
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert [line for line in process.stderr if b"compiling" not in line] == []
    assert process.returncode == 141


@pytest.mark.parametrize("options", [[], ["--summary"], ["--format", "npz"]], ids=str)
def test_a_reader_that_leaves_on_windows_ends_it_quietly_too(run, wav, monkeypatch, options):
    class ClosedPipe(io.FileIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with (
        io.TextIOWrapper(ClosedPipe(os.devnull, "w"), write_through=True) as stdout,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, "stdout", stdout)
        outcome = run(wav, *options)
    assert (outcome.code, outcome.messages) == (141, [])


def test_patterns_are_expanded_where_the_shell_has_not(run, tmp_path):
    for name in ("b [live].flac", "a [live].flac", "c.flac", "?.flac"):
        write_tone(tmp_path / name, seconds=0.1)
    outcome = run(tmp_path / "* [live].flac", tmp_path / "?.flac", tmp_path / "*.ogg", "-o", tmp_path / "out")
    assert names(tmp_path / "out") == ["?.jsonl", "a [live].jsonl", "b [live].jsonl"]
    assert outcome.messages == [f"rtpitch: error: {tmp_path / '*.ogg'}: No such file or directory"]


def test_a_closed_standard_error_and_a_narrow_encoding_do_no_harm(tmp_path):
    wav = write_tone(tmp_path / "歌.wav")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    outcome = run_process("track", wav, "--summary", env=environment, preexec_fn=lambda: os.close(2))
    assert outcome.code == 0
    assert "\\u6b4c.wav: median" in outcome.out


def test_memory_does_not_grow_with_the_file(run, tmp_path):
    peaks = []
    for seconds in (4, 4, 40):  # the first run fills the caches
        soundfile.write(tmp_path / "a.wav", np.tile(tone(220, rate=16_000), seconds), 16_000)
        tracemalloc.start()
        assert run(tmp_path / "a.wav", "-o", tmp_path, "--overwrite").code == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 100_000


def test_a_terminal_shows_progress_and_the_data_stays_clean(tmp_path):
    wav = write_tone(tmp_path / "[bold]talk.wav")
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "300", "NO_COLOR": "1"}
    with subprocess.Popen([*COMMAND, "track", wav], stdout=-1, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal says that its program has gone
            while more := os.read(screen, 4096):
                shown += more
        assert len([json.loads(line) for line in process.stdout]) == 101
    os.close(screen)
    assert b"[bold]talk.wav" in shown
    assert b"0%" in shown


@pytest.mark.parametrize("length", [0, 1, RATE])
def test_silence_can_be_summarised_plotted_and_saved(run, tmp_path, length):
    soundfile.write(tmp_path / "a.wav", np.zeros(length), RATE)
    outcome = run(
        tmp_path / "a.wav", "--summary", "--plot", tmp_path / "a.png", "-f", "pitchtier", "-o", tmp_path
    )
    assert (outcome.code, outcome.messages) == (0, [])
    assert "no pitch" in outcome.out
    assert names(tmp_path) == ["a.PitchTier", "a.png", "a.wav"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("", "FILE"),
        ("a --method yin", "fusion"),
        ("a b --fmin 400 --fmax 100", "fmin=100, fmax=400"),
        ("a b --latency-ms 1", "least latency"),
        ("a --fmin nan", "finite"),
        ("a b --format csv", "--output-dir"),
        ("a b --plot a.png", "{name}"),
        ("a --plot b.wav", ".png"),
        ("a --jobs -1", "1 or more"),
        ("a --channels 2", "use --channel"),
        ("a --sample-rate 0", "4000"),
        ("- -", "once"),
        ("a --channel -1", "from 0"),
        ("a b --focus voice --method wu", "fusion"),
        ("a --a4-hz 44", "380"),
        ("a --masks --format csv", "npz"),
        ("a --notes --format csv", "--plot"),
        ("a --summary-csv - --format jsonl", "--output-dir"),
    ],
)
def test_a_mistake_is_one_line_and_exit_code_2(run, arguments, advice):
    outcome = run(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert [advice in line for line in outcome.messages] == [True]


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"rtpitch {rtpitch.__version__}\n"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_examples_and_loads_nothing_slow(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rtpitch", *command, "--help"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert "example" in done.stdout.lower()
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "rtpitch.cli" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "matplotlib", "sounddevice"}


@pytest.mark.parametrize("cached", [True, False])
def test_compiling_is_announced_only_when_there_is_a_wait(monkeypatch, capsys, cached):
    rtpitch.Tracker(RATE)
    if not cached:
        monkeypatch.setattr("rtpitch.tracker.is_compiled", lambda method: False)
    options.compile_kernels("fusion")
    assert ("compiling" in capsys.readouterr().err) is not cached
