"""Everything that scenes are made of."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.split import is_held_out
from training.material.preparation import prepare
from training.material.voice import Voice, read

MATERIAL = Path("runs/material")

# The other classes and recordings have a pitch or a voice of their own.
_UNPITCHED_NOISES = ("clock_tick", "fire_crackling", "helicopter", "rain", "sea_waves")
_UNPITCHED_AMBIENCE = ("boat", "city", "fireplace", "rain", "storm", "waves", "wind")
_CROWD = "coffee-shop"


@dataclass(frozen=True)
class Corpus:
    """All at `SOURCE_RATE`."""

    speech: list[Voice]  # read audiobooks
    talkers: list[Voice]  # children, adults and actors, on everyday microphones
    singers: list[Voice]
    songs: list[Voice]  # made from speech
    notes: list[Voice]
    bands: list[np.ndarray]
    noises: list[np.ndarray]
    crowds: list[np.ndarray]
    rooms: list[np.ndarray]


def load_corpus(
    data: Path, held_out: bool, material: Path = MATERIAL, sound_font: Path | None = None
) -> Corpus:
    """One side of the split of a data folder. Without a sound font, there are bands only if they are kept."""

    def side(voices: list[Voice]) -> list[Voice]:
        return [voice for voice in voices if is_held_out(voice.name) == held_out]

    def sounds(pattern: str, names: tuple[str, ...] = ("",)) -> list[np.ndarray]:
        paths = (path for path in sorted(data.glob(pattern)) if path.name.startswith(names))
        return [read(path) for path in paths if is_held_out(path.name) == held_out]

    made = prepare(data, material, sound_font)
    corpus = Corpus(
        speech=side(made["speech"]),
        talkers=side(made["talkers"]),
        singers=side(made["singers"]),
        songs=side(made["songs"]),
        notes=side(made["recorded-notes"] + made["rendered-notes"]),
        bands=[band for n, band in enumerate(made["bands"]) if is_held_out(str(n)) == held_out],
        noises=sounds("noise/*.ogg", _UNPITCHED_NOISES) + sounds("ambience/*.opus", _UNPITCHED_AMBIENCE),
        crowds=[read(path) for path in data.glob(f"ambience/{_CROWD}.opus")],  # the only one: on both sides
        rooms=sounds("rooms/*.flac"),
    )
    if not (corpus.speech and corpus.noises and corpus.rooms):
        raise SystemExit(f"{data} needs speech/*.flac with .f0 labels, noise/*.ogg and rooms/*.flac")
    return corpus
