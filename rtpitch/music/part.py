"""Cuts one voice's line into notes."""

from collections import deque
from dataclasses import dataclass, field
from statistics import median, mode

from rtpitch.frame import FRAMES_PER_SECOND
from rtpitch.music.contour import Contour, Figures
from rtpitch.music.cues import Cues
from rtpitch.music.events import NoteEvent, NoteEventType
from rtpitch.music.network import LAG_FRAMES, MEMORY_FRAMES, BoundaryNetwork, Weights
from rtpitch.music.sharing import Sample
from rtpitch.notes import hz_to_midi, midi_to_hz, note_name

DELAY_FRAMES = LAG_FRAMES + 1  # one more shows that the odds of an onset have peaked

_HINT_LOG_ODDS, _ONSET_LOG_ODDS, _REPEAT_LOG_ODDS, _INSIDE_LOG_ODDS = -2.2, -0.6, 0.5, 0.6
_SAME_PITCH_SEMITONES, _OFF_COURSE_SEMITONES = 0.5, 0.7
_LEAST_VOICED_FRAMES = 6  # of those seen when a note is announced
_SETTLED_FRAMES = 5  # the last of those, past the worst of a scoop, give its first pitch
_SHORTEST_FRAMES = 10  # from one onset to the next
_UNANNOUNCED_FRAMES = 8  # a sound that has lasted this long is a note, even with no onset
_LONGEST_LAPSE_FRAMES = 20  # of pitched sound that belongs to no note, such as a hummed consonant
_SILENT_FRAMES = 7  # of those in sight, to end a note; fewer are a dropout
_UPDATE_FRAMES = 5
# A centre that moves this far from its median, and stays there, is a new note that the network missed.
_STRAY_SEMITONES, _STRAY_UPDATES, _SETTLING_UPDATES, _REMEMBERED_UPDATES = 0.8, 4, 11, 40


def part_number(note: NoteEvent) -> int:
    return note.id % 2


@dataclass
class _Note:
    start: int
    track: int
    voice: int | None
    contour: Contour
    first_figures: Figures
    centres: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_UPDATES))

    def has_strayed(self) -> bool:
        if len(self.centres) < _SETTLING_UPDATES + _STRAY_UPDATES:
            return False
        centres = list(self.centres)
        home = median(centres[:-_STRAY_UPDATES])
        distances = [centre - home for centre in centres[-_STRAY_UPDATES:]]
        return min(distances) > _STRAY_SEMITONES or max(distances) < -_STRAY_SEMITONES


class Part:
    """One of the two lines of a stream, `number` 0 or 1. It has at most one note at a time."""

    def __init__(self, number: int, weights: Weights, a4_hz: float) -> None:
        self._cues = Cues()
        self._cues.rest_frames = MEMORY_FRAMES + 1
        self._number, self._a4_hz = number, a4_hz
        self._network = BoundaryNetwork(weights)
        self._ahead: deque[Sample | None] = deque([None] * (DELAY_FRAMES + 1), DELAY_FRAMES + 1)
        self._onset = self._inside = self._onset_before = -99.0
        self._unannounced = 0
        self._note: _Note | None = None

    def sounding(self) -> dict[int, float]:
        """The id of the note in hand, and its pitch in Hz in the frame last judged, if it has one."""
        note, sample = self._note, self._ahead[0]
        return {self._id(note): midi_to_hz(sample.semitones)} if note and sample else {}

    def step(self, newest: int, sample: Sample | None) -> list[NoteEvent]:
        """Take frame `newest`, and judge the one `DELAY_FRAMES` before it."""
        if sample is None and self._cues.rest_frames > MEMORY_FRAMES:
            return []
        self._ahead.append(sample)
        before, onset, is_inside = self._onset_before, self._onset, self._inside > _INSIDE_LOG_ODDS
        self._onset_before = onset
        self._onset, self._inside = self._network.step(self._cues.step(sample))
        index, judged, note = newest - DELAY_FRAMES, self._ahead[0], self._note
        self._unannounced = self._unannounced + 1 if judged and is_inside and not note else 0

        is_peak = before < onset >= self._onset and onset > _HINT_LOG_ODDS
        is_onset = is_peak and onset > self._needed_log_odds(index)
        is_due = is_onset or self._unannounced >= _UNANNOUNCED_FRAMES
        if is_due and (not note or index - note.start >= _SHORTEST_FRAMES) and (events := self._begin(index)):
            return events
        if not note:
            return []
        if judged and is_inside:
            note.contour.extend(index + 1, judged)
        elif index >= note.contour.end:
            is_silent = not judged and self._ahead.count(None) >= _SILENT_FRAMES
            if is_silent or index - note.contour.end >= _LONGEST_LAPSE_FRAMES:
                return self.finish()
        if (index - note.start) % _UPDATE_FRAMES:
            return []
        figures = (
            note.contour.running() if note.contour.end - note.start > DELAY_FRAMES else note.first_figures
        )
        note.centres.append(figures.semitones)
        if judged and is_inside and note.has_strayed() and (events := self._begin(index)):
            return events
        return [self._event("note_update", note, figures)]

    def finish(self, end: int | None = None) -> list[NoteEvent]:
        """End the note in hand, no later than frame `end`."""
        note, self._note = self._note, None
        if not note:
            return []
        figures = note.contour.final()
        if end is not None:
            note.contour.end = min(note.contour.end, end)
        return [self._event("note_off", note, figures)]

    def _needed_log_odds(self, index: int) -> float:
        """For an onset: less if the pitch leaves a vibrato's course, and more if it does not move."""
        sung = [(at, sample.semitones) for at, sample in enumerate(self._ahead, index) if sample]
        if not self._note or len(sung) < len(self._ahead):
            return _ONSET_LOG_ODDS
        contour, newest = self._note.contour, sung[-_SETTLED_FRAMES:]
        centre, _, vibrato = contour.running()
        miss = abs(
            median(pitch - (contour.foretell(at, vibrato) if vibrato else centre) for at, pitch in newest)
        )
        if vibrato and miss > _OFF_COURSE_SEMITONES:
            return _HINT_LOG_ODDS
        return _REPEAT_LOG_ODDS if miss < _SAME_PITCH_SEMITONES else _ONSET_LOG_ODDS

    def _begin(self, index: int) -> list[NoteEvent]:
        """Announce a note at this frame or its first pitch, unless too little of it has one."""
        voiced = [sample for sample in self._ahead if sample]
        if len(voiced) < _LEAST_VOICED_FRAMES:
            return []
        events = self.finish(index)
        start = index + self._ahead.index(voiced[0])
        settled = voiced[-_SETTLED_FRAMES:]
        figures = Figures(median(s.semitones for s in settled), median(s.level_db for s in settled), None)
        track, voice = mode(s.track for s in settled), mode(s.voice for s in settled)
        self._note = _Note(start, track, voice, Contour(start), figures)
        self._note.contour.extend(start + 1, voiced[0])
        return [*events, self._event("note_on", self._note, figures)]

    def _id(self, note: _Note) -> int:
        return 2 * note.start + self._number

    def _event(self, kind: NoteEventType, note: _Note, figures: Figures) -> NoteEvent:
        hz = round(midi_to_hz(figures.semitones), 3)
        tuned = hz_to_midi(hz, a4_hz=self._a4_hz)
        midi, vibrato = round(tuned), figures.vibrato
        return NoteEvent(
            type=kind,
            id=self._id(note),
            track=note.track,
            voice=note.voice,
            start=note.start / FRAMES_PER_SECOND,
            end=note.contour.end / FRAMES_PER_SECOND,
            hz=hz,
            midi=midi,
            name=note_name(midi),
            cents=round(100 * (tuned - midi), 1) + 0.0,  # never -0.0
            level_db=round(figures.level_db, 1),
            vibrato_hz=round(vibrato.hz, 2) if vibrato else None,
            vibrato_cents=round(vibrato.cents, 1) if vibrato else None,
        )
