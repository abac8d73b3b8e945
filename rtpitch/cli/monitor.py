"""The terminal display of `rtpitch listen`."""

import contextlib
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterator

from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.text import Text

from rtpitch.cli.report import printable
from rtpitch.client.events import Delivery, Event
from rtpitch.frame import Frame, Pitch
from rtpitch.music.events import NoteEvent
from rtpitch.notes import hz_to_midi, nearest_note, note_name

_COLOURS = ("dodger_blue1", "dark_orange")
_HISTORY_FRAMES = 600
_READOUT_FRAMES = 9
_STALE_S = 0.4
_WIDEST_VIBRATO_SEMITONES = 1.5
_METER_DB, _METER_CELLS, _TOO_LOUD_DB = 70, 21, -8
_NEEDLE_CELLS = 21
_PLOT_ROWS, _OTHER_ROWS, _LABEL_CELLS = 12, 6, 6
# A braille character is a grid of 4 by 2 dots, each a bit of its code.
_BRAILLE = 0x2800
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))

Voices = list[Pitch | None]


@contextlib.contextmanager
def show(a4_hz: float) -> Iterator[Callable[[Delivery], None]]:
    """Keep the display up, and give the function that feeds it."""
    monitor = Monitor(a4_hz)

    def add(delivery: Delivery) -> None:
        for item in delivery:
            monitor.add(item)

    with Live(monitor, refresh_per_second=12, transient=True):
        yield add


class Monitor:
    """The latest frames, which rich draws from its own thread."""

    def __init__(self, a4_hz: float) -> None:
        self._a4_hz = a4_hz
        self._history: deque[Voices] = deque([[None, None]] * _HISTORY_FRAMES, _HISTORY_FRAMES)
        self._notes: dict[int, NoteEvent] = {}
        self._level_db = 0.0
        self._fresh_until = 0.0
        self._message = "Starting."

    def add(self, item: Frame | Event) -> None:
        if isinstance(item, Frame):
            self._history.append(_keep_places(self._history[-1], item.pitches))
            self._level_db = item.level_db
            self._fresh_until = time.monotonic() + _STALE_S
        elif isinstance(item, NoteEvent):
            self._notes[item.id] = item
            if item.type == "note_off":
                del self._notes[item.id]
        elif item.type == "gap":
            self._history.extend([[None, None]] * min(item.last - item.first + 1, _HISTORY_FRAMES))
        elif item.type != "hello":
            self._message = printable(item.message)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        history = list(self._history)
        is_fresh = time.monotonic() < self._fresh_until
        latest = history[-_READOUT_FRAMES:] if is_fresh else []
        lines = [
            Text(f"{self._message} Ctrl-C stops.", "dim"),
            *(self._readout(latest, voice) for voice in range(2)),
            _meter(self._level_db) if is_fresh else Text("Level    -"),
            Text(),
            *self._plot(
                history, options.max_width - _LABEL_CELLS, min(_PLOT_ROWS, console.height - _OTHER_ROWS)
            ),
        ]
        for line in lines:
            line.truncate(options.max_width, overflow="crop")
            # A terminal without Unicode still gets the figures.
            yield (
                Text(line.plain.encode("ascii", "replace").decode().replace("?", "."))
                if options.ascii_only
                else line
            )

    def _readout(self, latest: list[Voices], voice: int) -> Text:
        heard = [pitch.hz for voices in latest if (pitch := voices[voice])]
        if len(heard) <= len(latest) / 3:
            return Text(f"Voice {voice + 1}  -", "dim")
        hz = statistics.median_low(heard)
        hz, vibrato = self._steadied(hz)
        name, cents = nearest_note(hz, a4_hz=self._a4_hz)
        needle = list("┼".center(_NEEDLE_CELLS, "─"))
        needle[round((cents + 50) / 100 * (_NEEDLE_CELLS - 1))] = "●"
        figures = f"{name:<3} {round(cents):+3} cents {hz:6.1f} Hz"
        return Text.assemble(
            f"Voice {voice + 1}  ", (figures, "bold"), "  ", *needle, vibrato, style=_COLOURS[voice]
        )

    def _steadied(self, hz: float) -> tuple[float, str]:
        """In a vibrato, its centre and its figures, so that the needle does not swing with it."""

        def semitones_from(note: NoteEvent) -> float:
            return abs(hz_to_midi(note.hz) - hz_to_midi(hz))

        note = min(self._notes.copy().values(), key=semitones_from, default=None)
        if note and note.vibrato_hz and semitones_from(note) < _WIDEST_VIBRATO_SEMITONES:
            return note.hz, f"  vibrato {note.vibrato_hz:.1f} Hz ±{note.vibrato_cents:.0f}"
        return hz, ""

    def _plot(self, history: list[Voices], columns: int, rows: int) -> list[Text]:
        points = [
            (at, voice, hz_to_midi(pitch.hz, a4_hz=self._a4_hz))
            for at, voices in enumerate(history)
            for voice, pitch in enumerate(voices)
            if pitch
        ]
        if columns < 1 or rows < 2:
            return []
        # Each row is centred on a note, and spans a whole number of semitones.
        notes = [round(midi) for _, _, midi in points] or [48, 70]
        step = (max(notes) - min(notes)) // (rows - 1) + 1
        top = ((max(notes) + min(notes)) // (2 * step) + rows // 2) * step
        cells: dict[tuple[int, int], tuple[int, int]] = {}
        for at, voice, midi in points:
            row, down = divmod(min(max(int(4 * ((top - midi) / step + 0.5)), 0), 4 * rows - 1), 4)
            column, across = divmod(at * 2 * columns // _HISTORY_FRAMES, 2)
            dots, _ = cells.get((row, column), (0, voice))
            cells[row, column] = dots | _DOT_BITS[down][across], voice
        lines = []
        for row in range(rows):
            line = Text.assemble((f"{note_name(top - row * step):>4} ┤", "dim"))
            for column in range(columns):
                dots, voice = cells.get((row, column), (0, 0))
                line.append(*((chr(_BRAILLE + dots), _COLOURS[voice]) if dots else (" ",)))
            lines.append(line)
        return lines


def _keep_places(before: Voices, pitches: list[Pitch]) -> Voices:
    """A talker has its own place. Otherwise a track keeps one while it lasts, the first that was free."""
    if by_talker := {pitch.voice: pitch for pitch in pitches if pitch.voice}:
        return [by_talker.get(1), by_talker.get(2)]
    by_track = {pitch.track: pitch for pitch in pitches}
    voices = [by_track.pop(pitch.track, None) if pitch else None for pitch in before]
    for pitch in by_track.values():
        voices[voices.index(None)] = pitch
    return voices


def _meter(level_db: float) -> Text:
    filled = round(_METER_CELLS * min(max(1 + level_db / _METER_DB, 0), 1))
    too_loud = level_db > _TOO_LOUD_DB
    figure = f"{level_db:.0f} dBFS{', too loud' if too_loud else ''}"
    bar = ("━" * filled, "red" if too_loud else "green"), ("─" * (_METER_CELLS - filled), "dim")
    return Text.assemble(f"Level    {figure:<25}", *bar)
