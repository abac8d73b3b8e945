"""What `rtpitch track` says of each recording's pitch: as lines to read, or as rows of one table."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from rtpitch.cli.report import printable
from rtpitch.notes import nearest_note
from rtpitch.results.arrays import FrameArrays
from rtpitch.results.summary import Summary

# Without talkers, a second voice in fewer of the voiced frames than this is taken for strays.
_SECOND_VOICE_SHARE = 0.1
_FIGURES = ("voiced_s", "mean_hz", "median_hz", "sd_semitones", "low_hz", "high_hz", "min_hz", "max_hz")
TABLE_HEADER = ",".join(["file", "voice", "duration_s", *_FIGURES])


@dataclass(frozen=True)
class Summaries:
    """Of one recording: `whole` for the most confident pitch, and each of its voices."""

    name: str
    duration_s: float
    whole: Summary
    voices: dict[int, Summary]

    @classmethod
    def of(cls, name: str, result: FrameArrays) -> Self:
        whole, voices = result.summary(), {voice: result.summary(voice) for voice in (1, 2)}
        is_duet = voices[2].voiced_share >= _SECOND_VOICE_SHARE * whole.voiced_share
        heard = {voice: summary for voice, summary in voices.items() if summary.voiced_share}
        return cls(name, result.duration, whole, heard if result.talkers or is_duet else {})

    def lines(self, a4_hz: float) -> Iterator[str]:
        name, length = printable(self.name), f"{self.duration_s:.2f} s"
        if not self.whole.voiced_share:
            yield f"{name}: no pitch in {length}"
            return
        yield f"{name}: {_describe(self.whole, a4_hz, f' of {length}')}"
        for voice, summary in self.voices.items():
            yield f"{name}: voice {voice}: {_describe(summary, a4_hz)}"

    def rows(self) -> Iterator[str]:
        for voice, summary in [("all", self.whole), *self.voices.items()]:
            figures = [self.duration_s, *(getattr(summary, name) for name in _FIGURES)]
            cells = ["" if math.isnan(figure) else str(round(figure, 3)) for figure in figures]
            yield ",".join([_name_cell(self.name), str(voice), *cells])


def _describe(summary: Summary, a4_hz: float, of_length: str = "") -> str:
    return (
        f"median {summary.median_hz:.1f} Hz ({nearest_note(summary.median_hz, a4_hz=a4_hz).name}), "
        f"range {summary.low_hz:.1f} to {summary.high_hz:.1f} Hz (5-95%), "
        f"voiced {summary.voiced_share:.0%}{of_length}; "
        f"mean {summary.mean_hz:.1f} Hz, SD {summary.sd_semitones:.2f} semitones, "
        f"voiced time {summary.voiced_s:.2f} s"
    )


def _name_cell(path: str) -> str:
    """Quoted, so that no separator splits it, and with a start that no spreadsheet takes for a formula.

    "./" does that and leaves it the file's name, which an apostrophe would not.
    """
    text = printable(path)
    is_plain = text[:1].isalnum() or text.startswith((".", "/", "\\"))
    return '"{}{}"'.format("" if is_plain else "./", text.replace('"', '""'))
