"""The files that frames are written to. Importing this package is cheap."""

from typing import Literal

Format = Literal["jsonl", "csv", "mirex", "pitchtier"]

SUFFIXES: dict[Format, str] = {"jsonl": ".jsonl", "csv": ".csv", "mirex": ".txt", "pitchtier": ".PitchTier"}
