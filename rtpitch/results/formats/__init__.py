"""The files that frames are written to. Importing this package is cheap."""

from typing import Literal

Format = Literal["jsonl", "csv", "mirex", "pitchtier", "npz", "notes", "midi"]

SUFFIXES: dict[Format, str] = {
    "jsonl": ".jsonl",
    "csv": ".csv",
    "mirex": ".txt",
    "pitchtier": ".PitchTier",
    "npz": ".npz",
    "notes": ".notes",
    "midi": ".mid",
}
NOTE_FORMATS = ("notes", "midi")
BINARY_FORMATS = ("npz", "midi")
