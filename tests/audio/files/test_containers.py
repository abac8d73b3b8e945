"""Videos and browsers' recordings sound, and are timed, as in a player."""

import subprocess

import numpy as np
import pytest
import soundfile

from rtpitch import AudioWarning, DecodeError, ParameterError
from rtpitch.audio.files.timeline import on_clock
from tests.recordings import RATE, decode, write_tone
from tests.support import require

pytestmark = pytest.mark.filterwarnings("error")

PICTURES = ["-f", "lavfi", "-i", "color=size=32x32:rate=25:duration=4"]


def ffmpeg(*arguments):
    subprocess.run([require("ffmpeg"), "-v", "error", *map(str, arguments)], check=True)
    return arguments[-1]


@pytest.fixture
def beep(tmp_path):
    """Silence, and a tone from 2 s."""
    time = np.arange(round(2.5 * RATE)) / RATE
    soundfile.write(tmp_path / "beep.wav", 0.5 * np.sin(2 * np.pi * 440 * time) * (time >= 2), RATE)
    return tmp_path / "beep.wav"


def onset_s(samples):
    return np.argmax(np.abs(samples[:, 0]) > 0.25) / RATE


def loudest_hz(samples):
    return np.abs(np.fft.rfft(samples[:, 0], RATE)).argmax()


@pytest.mark.parametrize(("name", "way"), [("a.webm", "file"), ("a.webm", "pipe"), ("a.m4a", "file")])
@pytest.mark.parametrize("hole_s", [0, 0.08, 1])
def test_a_hole_keeps_later_times_true(beep, pipe, name, way, hole_s):
    path = ffmpeg("-i", beep, "-af", f"aselect='not(between(t,0.5,0.5+{hole_s}))'", beep.with_name(name))
    assert onset_s(decode(path if way == "file" else pipe(path.read_bytes()))) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_audio_that_starts_late_is_late(beep, name):
    path = ffmpeg(
        *PICTURES, "-itsoffset", 1.5, "-i", beep, "-c:v", "mpeg2video", "-c:a", "aac", beep.with_name(name)
    )
    assert onset_s(decode(path)) == pytest.approx(3.5, abs=0.03)


def placed(times_s):
    """What becomes of 20 ms packets, which hold their own numbers from 1."""
    packets = [(time, np.full((20, 1), number, np.float32)) for number, time in enumerate(times_s, 1)]
    return np.concatenate(list(on_clock(packets, "a", 1000)))[:, 0]


def test_jitter_and_a_clock_that_starts_again_cost_no_audio():
    steady = np.arange(100) * 0.02
    jitter = np.random.default_rng(0).uniform(-0.009, 0.009, 100)
    for times in (steady + jitter, np.concatenate([steady[:30], np.maximum(steady[:70], steady[29])])):
        assert placed(times).tolist() == np.repeat(np.arange(1, 101), 20).tolist()


@pytest.mark.parametrize("step_s", [0.0198, 0.0202])
def test_a_sound_card_that_drifts_stays_on_the_clock(step_s):
    assert len(placed(np.arange(5_000) * step_s)) / 1000 == pytest.approx(5_000 * step_s, abs=0.11)


def test_an_absurd_time_stamp_is_named_and_not_waited_for():
    with pytest.warns(AudioWarning, match="jumps by 1000000 s at 0.02 s"):
        assert len(placed([0, 1e6, 1e6 + 0.02])) == 60


def two_tracks(tmp_path, name, *marks):
    inputs = [word for hz in (220, 330) for word in ("-i", write_tone(tmp_path / f"{hz}.wav", hz))]
    options = [
        "-map",
        0,
        "-map",
        1,
        "-ac:a:1",
        2,
        "-c:a",
        "aac",
        "-disposition:a:0",
        marks[0],
        "-disposition:a:1",
        marks[1],
    ]
    return ffmpeg(*inputs, *options, tmp_path / name)


@pytest.mark.parametrize(
    ("name", "marks", "hz"),
    [
        ("a.mp4", ["0", "default"], 330),
        ("a.mkv", ["0", "default"], 330),
        ("a.mkv", ["default", "default"], 220),
        ("a.mkv", ["0", "0"], 220),
    ],
)
def test_the_default_track_is_heard(tmp_path, name, marks, hz):
    assert loudest_hz(decode(two_tracks(tmp_path, name, *marks))) == hz


def test_a_pipe_has_a_default_track_too(tmp_path, pipe):
    assert loudest_hz(decode(pipe(two_tracks(tmp_path, "a.mkv", "0", "default").read_bytes()))) == 330


def test_a_track_can_be_chosen(run, tmp_path, wav):
    path = two_tracks(tmp_path, "a.mkv", "0", "default")
    for number, hz in enumerate([220, 330]):
        assert run(path, "--audio-track", number).frames[50]["pitches"][0]["hz"] == pytest.approx(hz, abs=1)
    with pytest.raises(DecodeError, match="no audio track 2: choose from 0 to 1"):
        decode(path, audio_track=2)
    with pytest.raises(DecodeError, match="only track 0"):
        decode(wav, audio_track=1)
    with pytest.raises(ParameterError, match="from 0"):
        decode(path, audio_track=-1)


def test_joined_mp4s_do_not_lose_the_second_in_silence(beep):
    beep.write_bytes(ffmpeg("-i", beep, beep.with_suffix(".m4a")).read_bytes() * 2)
    with pytest.warns(AudioWarning, match=r"only 2\.5. s"):
        decode(beep)
