"""Recordings, and ways to run the command on them."""

import json
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import soundfile

from rtpitch.audio.files.opening import open_audio
from rtpitch.results.arrays import Provenance
from rtpitch.results.building import from_frames
from rtpitch.results.result import TrackResult
from tests.support import cents, require, tone

RATE = 48_000
HZ = 220.0
COMMAND = [sys.executable, "-m", "rtpitch"]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def frames(self):
        return frames_in(self.out)

    @property
    def messages(self):
        return [line for line in self.err.splitlines() if not line.startswith("rtpitch: compiling")]


def frames_in(text):
    return [message for message in map(json.loads, text.splitlines()) if message["type"] == "frame"]


def write_tone(path, hz=HZ, seconds=1.0, rate=RATE, **options):
    soundfile.write(path, tone(hz, seconds, rate), rate, **options)
    return path


def encode(source, target, *options):
    subprocess.run([require("ffmpeg"), "-v", "error", "-i", source, *options, target], check=True)
    return target


def result_of(frames, **extras):
    provenance = Provenance("duet.wav", 16_000, None, {"method": "wu"}, **extras)
    return TrackResult(**vars(from_frames(provenance, frames)))


def decode(path, **options):
    with open_audio(path, **options) as audio:
        return np.concatenate(list(audio.blocks()))


def assert_steady(result, hz=HZ, tolerance_cents=5):
    """Away from its ends, every frame has the pitch."""
    steady = result.f0[20:-20]
    assert len(steady) >= 10
    assert np.abs(cents(steady, hz)).max() < tolerance_cents


def run_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run([*COMMAND, *map(str, arguments)], check=False, **options)
    return Outcome(done.returncode, (done.stdout or b"").decode(), (done.stderr or b"").decode())
