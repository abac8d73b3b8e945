"""Signals and checks that many tests use."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest


def tone(hz, seconds=1.0, rate=48_000, level_db=-20.0, harmonics=None):
    """A tone at an RMS level. `hz` may be one value a sample; `harmonics` are amplitudes, by default 1/n."""
    hz = np.asarray(hz, float) if np.ndim(hz) else np.full(round(seconds * rate), float(hz))
    phase = 2 * np.pi * (np.cumsum(hz) - hz / 2) / rate
    amplitudes = 1 / np.arange(1, 21) if harmonics is None else harmonics
    wave = sum(a * np.sin(n * phase) * (n * hz < 0.49 * rate) for n, a in enumerate(amplitudes, 1))
    return wave * 10 ** (level_db / 20) / np.sqrt(np.mean(wave**2))


def cents(hz, reference):
    return 1200 * np.log2(np.asarray(hz, float) / reference)


def frames_of(samples, rate=48_000, **options):
    from rtpitch import Tracker

    tracker = Tracker(rate, **options)
    return tracker.process(samples) + tracker.flush()


def first_hz(frames):
    """The most confident pitch of each frame, or NaN."""
    return np.array([frame.pitches[0].hz if frame.pitches else np.nan for frame in frames])


def _missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require(program):
    """The path of a system program. Without it the test is skipped, except in CI, which installs them all."""
    return shutil.which(program) or _missing(program)


def sound_font():
    """A General MIDI sound font for fluidsynth, which is required like a program."""
    require("fluidsynth")
    path = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
    return path if path.is_file() else _missing(path)
