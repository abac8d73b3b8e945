"""Labels and renders what the data folder lacks. It is slow, so the results are kept in a folder."""

import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from training.material.bands import render_bands
from training.material.instruments import recorded_notes, render_notes
from training.material.labelling import Jury
from training.material.songs import sing
from training.material.voice import SOURCE_HOP, UNCERTAIN, Voice, read

_SECONDS_A_TALKER = 30
_BANDS_A_SONG = 0.8  # so that the work is in proportion to the data
_VOWELS_A_TAKE = 20


@cache
def prepare(data: Path, material: Path, sound_font: Path | None) -> dict[str, list[Any]]:
    """Label and render whatever `material` does not hold yet."""
    made: dict[str, list[Any]] = {}
    makers: dict[str, Callable[[], list[Any]]] = {
        "speech": lambda: _speech(data / "speech"),
        "talkers": lambda: _talkers(data / "talkers"),
        "singers": lambda: _singers(data / "singing"),
        "songs": lambda: [
            sing(voice, np.random.default_rng(n)) for n, voice in enumerate(made["speech"] + made["talkers"])
        ],
        "recorded-notes": lambda: recorded_notes(data / "instruments"),
        "rendered-notes": lambda: render_notes(sound_font) if sound_font else [],
        "bands": lambda: _bands(len(made["songs"]), sound_font) if sound_font else [],
    }
    material.mkdir(parents=True, exist_ok=True)
    for name, make in makers.items():
        path = material / f"{name}.pickle"
        made[name] = pickle.loads(path.read_bytes()) if path.exists() else make()
        if made[name] and not path.exists():
            path.with_suffix(".part").write_bytes(pickle.dumps(made[name]))
            path.with_suffix(".part").replace(path)
            print(f"made {path}", flush=True)
    return made


def _speech(folder: Path) -> list[Voice]:
    voices = []
    for path in sorted(folder.glob("*.flac")):
        audio, hz = read(path), np.loadtxt(path.with_suffix(".f0"))
        hops = min(len(hz), len(audio) // SOURCE_HOP)
        voices.append(Voice(audio[: hops * SOURCE_HOP], _without_hum(hz[:hops]), path.name.split("-")[0]))
    return voices


def _without_hum(hz: np.ndarray) -> np.ndarray:
    """The trackers that made the labels sometimes follow mains hum through a pause."""
    hz = np.where(ndimage.binary_opening(np.abs(hz - 60) < 1.5, np.ones(5)), 0, hz)
    return np.where(ndimage.binary_opening(np.abs(hz - 120) < 1, np.ones(12)), UNCERTAIN, hz)


def _talkers(folder: Path) -> list[Voice]:
    jury = Jury()
    takes = ((read(path, _SECONDS_A_TALKER), path.stem) for path in sorted(folder.glob("*.opus")))
    return [Voice(audio, jury.label(audio), name) for audio, name in takes]


def _singers(folder: Path) -> list[Voice]:
    """Held vowels are joined into takes. The end of a sung note is where most of the jury stop hearing it."""
    jury, vowels = Jury(), sorted(folder.glob("vowels/*.opus"))
    takes = [(read(path), path.stem) for path in sorted(folder.glob("solfege/*.opus"))]
    count = len(vowels) // _VOWELS_A_TAKE // 2  # half of them: they are all one man's
    for first in range(count):
        pieces = [np.pad(read(path), (0, 20 * SOURCE_HOP)) for path in vowels[first :: 2 * count]]
        takes.append((np.concatenate(pieces), "vowels"))
    return [Voice(audio, jury.label(audio, lone_vote=0), name) for audio, name in takes]


def _bands(songs: int, sound_font: Path) -> list[np.ndarray]:
    return render_bands(round(_BANDS_A_SONG * songs), sound_font, np.random.default_rng(0))
