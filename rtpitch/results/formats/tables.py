"""Tables: CSV and MIREX text with a row for each frame, and a list of notes."""

from collections.abc import Iterable, Iterator

from rtpitch.music.events import NoteEvent
from rtpitch.results.arrays import NO_ID, FrameArrays, Provenance, values

_VOICE_CELLS = {NO_ID: "", 1: "1", 2: "2"}


def csv_header(provenance: Provenance) -> str:
    return "time,hz,confidence,track,hz2,confidence2,track2,level_db" + ",voice,voice2" * provenance.talkers


def csv_rows(batch: FrameArrays) -> list[str]:
    rows = []
    for time, level_db, hz, sure, track, hz2, sure2, track2 in values(batch):
        first = f"{hz},{sure},{track}" if hz > 0 else ",,"
        second = f"{hz2},{sure2},{track2}" if hz2 > 0 else ",,"
        rows.append(f"{time:.2f},{first},{second},{level_db}")
    if batch.voice_ids is None:
        return rows
    pairs = zip(rows, batch.voice_ids.tolist(), strict=True)
    return [f"{row},{_VOICE_CELLS[voice]},{_VOICE_CELLS[voice2]}" for row, (voice, voice2) in pairs]


def mirex_rows(batch: FrameArrays) -> Iterator[str]:
    for time, pitches in zip(batch.times.tolist(), batch.pitches.tolist(), strict=True):
        yield "\t".join([f"{time:.2f}", *(str(hz) for hz in pitches if hz > 0)])


def note_rows(notes: Iterable[NoteEvent]) -> Iterator[str]:
    return (f"{note.start:.2f}\t{note.end:.2f}\t{note.hz}" for note in notes)
