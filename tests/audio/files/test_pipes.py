"""Audio on a pipe gives frames as it arrives, and the same frames as a file."""

import signal
import subprocess

import numpy as np
import pytest
import soundfile

from rtpitch import AudioWarning, track
from tests.recordings import COMMAND, RATE, encode, frames_in, write_tone
from tests.support import require


def frames_of_file(path):
    return [frame.to_dict() for frame in track(path)]


def from_ffmpeg(wav, format="wav", *options):
    return subprocess.check_output([require("ffmpeg"), "-v", "error", "-i", wav, *options, "-f", format, "-"])


def from_sox(wav):
    command = [require("sox"), "-V1", "-t", "s16", "-r", str(RATE), "-c", "1", "-", "-t", "wav", "-"]
    return subprocess.check_output(command, input=raw(wav))


def raw(wav):
    return soundfile.read(wav, dtype="int16")[0].tobytes()


@pytest.mark.parametrize(("make", "options"), [(from_ffmpeg, []), (raw, ["--sample-rate", str(RATE)])])
def test_frames_come_before_the_pipe_ends(wav, make, options):
    data = make(wav)
    with subprocess.Popen([*COMMAND, "track", "-", *options], stdin=-1, stdout=-1) as process:
        process.stdin.write(data[:48_101])  # half a second, ending within a sample
        process.stdin.flush()
        early = b"".join(process.stdout.readline() for _ in range(30))
        process.stdin.write(data[48_101:])
        process.stdin.close()
        assert frames_in((early + process.stdout.read()).decode()) == frames_of_file(wav)
    assert process.returncode == 0


@pytest.mark.parametrize(
    "make",
    [
        from_sox,
        lambda wav: from_ffmpeg(wav, "wav", "-c:a", "pcm_s24le", "-rf64", "always"),
        lambda wav: from_ffmpeg(wav, "flac"),
        lambda wav: wav.read_bytes() + b"LIST\4\0\0\0INFO",
    ],
    ids=["sox", "extensible RF64", "FLAC", "a chunk after the samples"],
)
def test_a_pipe_gives_the_frames_of_the_file(run, wav, pipe, make):
    outcome = run(pipe(make(wav)))
    assert (outcome.code, outcome.messages) == (0, [])
    assert outcome.frames == frames_of_file(wav)


def test_a_compressed_wav_on_a_pipe_goes_to_ffmpeg(run, wav, pipe):
    outcome = run(pipe(encode(wav, wav.with_name("b.wav"), "-c:a", "adpcm_ms").read_bytes()))
    assert outcome.frames[50]["pitches"][0]["hz"] == pytest.approx(220, abs=1)


def test_raw_floats_in_stereo(run, wav, pipe):
    samples = soundfile.read(wav, dtype="float32")[0]
    data = np.column_stack([np.zeros_like(samples), samples]).tobytes()
    outcome = run(pipe(data), "--sample-rate", RATE, "--encoding", "f32le", "--channels", 2, "--channel", 1)
    assert outcome.frames == frames_of_file(wav)


@pytest.mark.parametrize("has_ffmpeg", [True, False])
def test_raw_samples_with_no_rate_are_told_of_the_option(run, wav, pipe, no_ffmpeg, has_ffmpeg):
    if not has_ffmpeg:
        no_ffmpeg()
    outcome = run(pipe(raw(wav)[:4_000]))
    assert (outcome.code, outcome.out) == (1, "")
    assert ["--sample-rate" in line for line in outcome.messages] == [True]


def test_a_header_is_never_taken_for_raw_samples(run, wav):
    outcome = run(wav, "--sample-rate", 16_000)
    assert (outcome.code, outcome.out) == (1, "")
    assert "leave out --sample-rate" in outcome.err


def test_a_pipe_that_ends_early_gives_a_warning(wav, pipe):
    with pytest.warns(AudioWarning, match="only 0.50 s"):
        assert len(track(pipe(wav.read_bytes()[: 44 + RATE]))) == 50


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_waiting_pipe_and_leaves_no_file(tmp_path, number):
    data = write_tone(tmp_path / "long.wav", seconds=4).read_bytes()
    folder = tmp_path / "out"
    with subprocess.Popen(
        [*COMMAND, "track", "-", "--output-dir", folder],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        process.stdin.write(
            data[:-1000]
        )  # more than a pipe holds, so this returns once tracking is under way
        process.stdin.flush()
        assert len(list(folder.iterdir())) == 1
        process.send_signal(number)
        assert process.wait() == 128 + number
        assert b"Traceback" not in process.stderr.read()
    assert list(folder.iterdir()) == []
