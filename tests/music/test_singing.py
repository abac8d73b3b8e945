"""What people really do, from audio to notes."""

import numpy as np
import pytest

from rtpitch.music.tracker import find_notes
from tests.music.singing import RATE, REST, events_of, exact, heard, line, sing, with_vibrato
from tests.support import cents, frames_of

SCALE = [57, 59, 61, 62, 64, 62, 61, 59, 57]


def pitches(notes):
    return [note.midi + note.cents / 100 for note in notes]


@pytest.mark.parametrize("extent", [20, 60, 120])
@pytest.mark.parametrize("rate", [4, 5.5, 8])
@pytest.mark.parametrize(("midi", "seconds", "phase"), [(45, 2, 0), (57, 1, 2), (74.4, 1.3, 4.5)])
def test_a_vibrato_is_one_note_with_its_centre_rate_and_extent(midi, seconds, phase, rate, extent):
    sung = with_vibrato(line((REST, 0.1), (midi, seconds), (REST, 0.1)), rate, extent, phase)
    (note,) = find_notes(heard(sung))
    assert pitches([note]) == pytest.approx([midi], abs=0.05)
    assert note.vibrato_hz == pytest.approx(rate, abs=0.2)
    assert note.vibrato_cents == pytest.approx(extent, rel=0.1)


def test_no_phase_of_a_vibrato_splits_it():
    rng = np.random.default_rng(0)
    cases = rng.uniform([4, 20, 0], [8, 120, 2 * np.pi], (100, 3))
    assert [case for case in cases if len(find_notes(exact(with_vibrato(line((60, 1)), *case)))) != 1] == []


def test_the_running_centre_stands_still_under_vibrato():
    events = events_of(heard(with_vibrato(line((57, 2)), 5.5, 60)))
    settled = [event for event in events if event.type == "note_update" and event.end > 0.3]
    assert len(settled) > 30 and np.abs(cents([event.hz for event in settled], 220)).max() < 5
    assert settled[15].vibrato_hz == pytest.approx(5.5, abs=0.2)


def test_the_running_centre_follows_a_singer_who_corrects_the_note():
    events = events_of(heard(line((56.6, 1), (57, 1), slur_s=0.4)))
    assert {event.id for event in events} == {events[0].id}
    assert (events[10].cents, events[-3].cents) == pytest.approx((-40, 0), abs=3)


def test_a_steady_note_has_its_times_and_level_and_no_vibrato():
    (note,) = find_notes(heard(line((REST, 0.5), (60.2, 1), (REST, 0.5))))
    assert (note.start, note.end) == pytest.approx((0.5, 1.5), abs=0.031)
    assert (note.name, note.vibrato_hz, note.vibrato_cents) == ("C4", None, None)
    assert (note.cents, note.level_db) == pytest.approx((20, -20), abs=1)


@pytest.mark.parametrize("semitones", [-3, -1, 1.5])
def test_a_scoop_belongs_to_its_note(semitones):
    scoop = semitones * np.exp(-np.arange(RATE) / (0.05 * RATE))
    assert pitches(find_notes(heard(line((60, 1)) + scoop))) == pytest.approx([60], abs=0.05)


@pytest.mark.parametrize(
    ("seconds", "slur_s", "extent"), [(0.15, 0.02, 0), (0.4, 0, 0), (0.4, 0.12, 0), (0.8, 0.08, 50)]
)
def test_slurred_notes_are_parted(seconds, slur_s, extent):
    sung = with_vibrato(line(*((midi, seconds) for midi in SCALE), slur_s=slur_s), 5.5, extent)
    notes = find_notes(heard(sung))
    assert pitches(notes) == pytest.approx(SCALE, abs=0.1)
    assert [note.start for note in notes] == pytest.approx(seconds * np.arange(len(SCALE)), abs=0.1)


def test_a_step_hidden_in_a_wider_vibrato_is_still_found():
    notes = find_notes(heard(with_vibrato(line((60, 1.5), (61, 1.5), slur_s=0.3), 5, 110)))
    assert pitches(notes) == pytest.approx([60, 61], abs=0.1)


@pytest.mark.parametrize(("dip_db", "hiss"), [(12, 0), (60, 0), (60, 0.03)], ids=["la", "da", "sa"])
def test_a_consonant_parts_a_repeated_note(dip_db, hiss):
    time = np.arange(round(1.6 * RATE)) / RATE
    closure = sum(np.exp(-(((time - at + 0.03) / 0.03) ** 4)) for at in (0.4, 0.8, 1.2))
    audio = sing(line((57, 1.6))) * 10 ** (-dip_db * closure / 20)
    audio += hiss * closure * np.random.default_rng(0).standard_normal(len(time))
    notes = find_notes(frames_of(audio, RATE))
    assert [note.start for note in notes] == pytest.approx([0, 0.4, 0.8, 1.2], abs=0.05)


def test_a_singer_who_drifts_off_the_grid_keeps_whole_notes():
    sung = line(*((midi, 0.6) for midi in SCALE), slur_s=0.06)
    drift = np.linspace(0, -0.9, len(sung))
    assert pitches(find_notes(heard(sung + drift))) == pytest.approx(
        SCALE - 0.1 * (np.arange(len(SCALE)) + 0.5), abs=0.05
    )


def test_a_blip_is_no_note():
    assert find_notes(exact(line((REST, 0.3), (70, 0.04), (REST, 0.3)))) == []


def test_each_of_two_voices_keeps_its_own_rhythm():
    low = with_vibrato(line((48, 1.2), (50, 1.2)), 5, 25)
    high = line((REST, 0.4), (64, 0.4), (65, 0.8), (68, 0.8), slur_s=0.03)
    notes = find_notes(heard(low, high))
    assert [note.midi for note in notes] == [48, 64, 65, 50, 68]
    assert [note.start for note in notes] == pytest.approx([0, 0.4, 0.8, 1.2, 1.6], abs=0.08)
