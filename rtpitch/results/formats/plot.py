"""Pitch contours over a spectrogram."""

import math
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch.errors import RtpitchError
from rtpitch.music.events import NoteEvent
from rtpitch.notes import check_a4, hz_to_midi, midi_to_hz, note_name
from rtpitch.results.arrays import FrameArrays
from rtpitch.results.formats.spectrogram import Spectrogram
from rtpitch.results.formats.whole import write_whole

try:
    import matplotlib
    from matplotlib import patheffects, ticker
    from matplotlib.axes import Axes
    from matplotlib.collections import PatchCollection
    from matplotlib.colors import to_rgba
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle
except ImportError:
    raise RtpitchError("plots need Matplotlib: pip install matplotlib") from None

# The width of a two-column page, in inches.
_FIGURE_SIZE = (7.0, 3.0)
_DPI = 300
# Told apart with any kind of colour vision, and in grey by their lightness.
_COLOURS = ("#0060b0", "#f07000")
_RANGE_DB = 45
_FONT_SIZE = 8
_HALF_SEMITONE = 2 ** (1 / 24)
_SEMITONE_SHARE = _HALF_SEMITONE - 1 / _HALF_SEMITONE
_NAME_SHARE = 0.018  # of the picture's width, which a note's name takes
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib is not thread-safe


def save(
    path: Path, result: FrameArrays, spectrogram: Spectrogram, notes: bool, a4_hz: float, *, overwrite: bool
) -> None:
    """Write a picture in the format that the extension names."""
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with (
        _ONE_AT_A_TIME,
        matplotlib.rc_context({"pdf.fonttype": 42}),
        write_whole(path, overwrite=overwrite) as file,
    ):
        figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
        draw(figure.add_subplot(), result, spectrogram, notes, a4_hz)
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DPI)


def new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(figsize=_FIGURE_SIZE, layout="constrained").add_subplot()


def draw(ax: Axes, result: FrameArrays, spectrogram: Spectrogram | None, notes: bool, a4_hz: float) -> None:
    check_a4(a4_hz)
    low, high = _frequency_range(result)
    if spectrogram is not None:
        _draw_spectrogram(ax, spectrogram, low, high)
    _draw_contours(ax, result)
    if notes:
        _draw_notes(ax, result, a4_hz)
    ax.set(xlim=(0, max(result.duration, 0.01)), yscale="log", ylim=(low, high))
    ax.set_xlabel("Time (s)", fontsize=_FONT_SIZE + 1)
    ax.set_ylabel("Frequency (Hz)", fontsize=_FONT_SIZE + 1)
    ax.yaxis.set_major_locator(
        ticker.LogLocator(subs=(1, 2, 3, 5) if high > 12 * low else (1, 1.5, 2, 3, 5, 7))
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.tick_params(labelsize=_FONT_SIZE)
    _label_notes(ax, low, high, a4_hz)


def _frequency_range(result: FrameArrays) -> tuple[float, float]:
    """Every pitch, with room above to see a harmonic or two."""
    hz = result.pitches[~np.isnan(result.pitches)]
    if not len(hz):
        return 50.0, 2000.0
    high = max(1.5 * hz.max(), 3 * np.percentile(hz, 90))
    return float(hz.min() / 1.4), float(high)


def _draw_spectrogram(ax: Axes, spectrogram: Spectrogram, low: float, high: float) -> None:
    rows = (spectrogram.hz > low / 1.05) & (spectrogram.hz < high * 1.05)
    levels = spectrogram.finish()[rows]
    if not levels.size or np.ptp(levels) == 0:
        return
    half_row = math.sqrt(spectrogram.hz[1] / spectrogram.hz[0])
    hz_edges = np.append(spectrogram.hz[rows] / half_row, spectrogram.hz[rows][-1] * half_row)
    time_edges = (np.arange(levels.shape[1] + 1) - 0.5) * spectrogram.hop_s
    # The scale starts at the noise, and stops short of black so that contours stand out.
    loudest = float(np.percentile(levels, 99.9))
    faintest = min(max(loudest - _RANGE_DB, float(np.percentile(levels, 25))), loudest - 20)
    black = loudest + 0.5 * (loudest - faintest)
    ax.pcolormesh(time_edges, hz_edges, levels, cmap="Greys", vmin=faintest, vmax=black, rasterized=True)


def _draw_contours(ax: Axes, result: FrameArrays) -> None:
    halo = [patheffects.withStroke(linewidth=2.6, foreground="white")]
    lines = []
    for number, (hz, colour) in enumerate(zip(result.by_voice().T, _COLOURS, strict=True), 1):
        if np.isnan(hz).all():
            continue
        times, hz = _break_between_contours(result, hz)
        style: dict[str, Any] = {"color": colour, "path_effects": halo}
        lines += ax.plot(times, hz, linewidth=1.3, solid_capstyle="round", label=f"Voice {number}", **style)
        gaps = np.isnan(np.pad(hz, 1, constant_values=np.nan))
        alone = gaps[:-2] & ~gaps[1:-1] & gaps[2:]
        ax.plot(times[alone], hz[alone], ".", markersize=2.6, markeredgewidth=0, color=colour)
    if len(lines) > 1 or (lines and result.talkers):
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        ax.legend(handles=lines, ncols=2, fontsize=_FONT_SIZE, frameon=False, **above)


def _draw_notes(ax: Axes, result: FrameArrays, a4_hz: float) -> None:
    """A bar a semitone high about each centre, in its contour's colour, and named if there is room."""
    voices, notes = result.by_voice(), result.notes(a4_hz=a4_hz)
    colours = [_COLOURS[(note.voice or _nearest_voice(note, result.times, voices)) - 1] for note in notes]
    boxes = [
        Rectangle((note.start, note.hz / _HALF_SEMITONE), note.end - note.start, note.hz * _SEMITONE_SHARE)
        for note in notes
    ]
    faces = [to_rgba(colour, 0.3) for colour in colours]
    ax.add_collection(
        PatchCollection(boxes, facecolors=faces, edgecolors=colours, linewidths=0.5, gid="notes")
    )
    halo = [patheffects.withStroke(linewidth=1.5, foreground="white")]
    for note, colour in zip(notes, colours, strict=True):
        if note.end - note.start >= _NAME_SHARE * result.duration:
            place = ((note.start + note.end) / 2, note.hz * _HALF_SEMITONE)
            style: dict[str, Any] = {"fontsize": _FONT_SIZE - 2, "color": colour, "path_effects": halo}
            ax.annotate(note.name, place, (0, 2), textcoords="offset points", ha="center", **style)


def _nearest_voice(note: NoteEvent, times: NDArray[np.float64], voices: NDArray[np.float64]) -> int:
    first, last = np.searchsorted(times, [note.start, note.end])
    return 1 + int((np.abs(np.log2(voices[first:last] / note.hz)) < 1 / 12).sum(axis=0).argmax())


def _break_between_contours(
    result: FrameArrays, hz: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Put a NaN wherever the track changes, so that no line joins two contours."""
    ids = np.where(hz == result.f0, result.track_ids[:, 0], result.track_ids[:, 1])
    changes = np.flatnonzero(np.diff(ids)) + 1
    return np.insert(result.times, changes, np.nan), np.insert(hz, changes, np.nan)


def _label_notes(ax: Axes, low: float, high: float, a4_hz: float) -> None:
    steps = (0,) if high > 20 * low else (0, 4, 7)
    lowest, highest = (hz_to_midi(hz, a4_hz=a4_hz) for hz in (low, high))
    notes = [n for n in range(math.ceil(lowest), math.floor(highest) + 1) if n % 12 in steps]
    axis = ax.secondary_yaxis("right")
    axis.set_yticks([midi_to_hz(note, a4_hz=a4_hz) for note in notes], [note_name(note) for note in notes])
    axis.yaxis.set_minor_locator(ticker.NullLocator())
    axis.tick_params(labelsize=_FONT_SIZE - 1, colors="0.35")
