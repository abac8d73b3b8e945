"""What tracking a whole recording returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from rtpitch.errors import ParameterError
from rtpitch.notes import A4_HZ
from rtpitch.results.arrays import FrameArrays, in_batches
from rtpitch.results.formats import SUFFIXES, Format
from rtpitch.results.formats.export import Export

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TrackResult(FrameArrays):
    """The `n` frames of a recording. Iterating over it gives `Frame` objects.

    Attributes:
        times: (n,) seconds.
        pitches: (n, 2) Hz, the more confident first, and NaN for no pitch.
        confidences: (n, 2) in 0..1, and NaN for no pitch.
        track_ids: (n, 2) whole numbers, and -1 for no pitch.
        levels_db: (n,) dBFS.
        voice_ids: With `talkers` or `masks`, (n, 2) talkers: 1, 2, and -1 for no pitch. Otherwise None.
        masks: With `masks`, (n, 2, channels) shares in 0..1, and 0 for no pitch. Otherwise None.
        cochleagram: With `masks`, (n, channels) dBFS at `centres_hz`. Otherwise both are None.
        source: The file's name, or None for an array.
        sample_rate, channel, audio_track, settings: As they were in force.
    """

    def __repr__(self) -> str:
        return f"<TrackResult of {self.source or 'an array'}: {len(self)} frames, {self.voiced.sum()} voiced>"

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        format: Format | None = None,
        overwrite: bool = False,
        a4_hz: float = A4_HZ,
    ) -> None:
        """Write what `rtpitch track` would, whole or not at all. The extension can name the format."""
        path = Path(path)
        by_suffix = {suffix.lower(): name for name, suffix in SUFFIXES.items()}
        format = format or by_suffix.get(path.suffix.lower())
        if format is None or format not in SUFFIXES:
            raise ParameterError(
                f"{path}: end the name with one of {', '.join(SUFFIXES.values())}, "
                f"or give format= as one of {', '.join(SUFFIXES)}"
            )
        Export(format, a4_hz).save(path, self, in_batches(self), overwrite=overwrite)

    def plot(
        self,
        audio: str | os.PathLike[str] | ArrayLike | None = None,
        *,
        ax: "Axes | None" = None,
        notes: bool = False,
        a4_hz: float = A4_HZ,
    ) -> "Axes":
        """Draw the contours with Matplotlib, on `ax` or a new figure, and return the axes.

        They lie over a spectrogram of `audio`: the file or samples that were tracked. By default that is
        `source`, if it is a file that still exists. `notes` adds a bar for each note.
        """
        from rtpitch.results.formats import plot, spectrogram

        if audio is None and self.source is not None and os.path.isfile(self.source):
            audio = self.source
        behind = None if audio is None else spectrogram.analyse(audio, self)
        ax = ax or plot.new_axes()
        plot.draw(ax, self, behind, notes, a4_hz)
        return ax
