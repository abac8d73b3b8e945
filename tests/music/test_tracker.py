"""What holds for the note events of any frames."""

import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from rtpitch import Frame, ParameterError, Pitch, Tracker
from rtpitch.music.events import NoteEvent
from rtpitch.music.tracker import NoteTracker, find_notes
from tests.music.singing import RATE, REST, any_frames, events_of, exact, line, sing

TUNE = line((REST, 0.3), (57, 0.4), (59, 0.4), (REST, 0.2), (64, 0.6), (62, 0.4), slur_s=0.04)
quickly = settings(max_examples=60, deadline=None, derandomize=True)


@quickly
@given(any_frames())
def test_every_note_is_announced_in_time_and_ends_once(frames):
    tracker, sounding, ended = NoteTracker(), {}, set()
    batches = [(frame.index, tracker.process([frame])) for frame in frames]
    for index, events in [*batches, (None, tracker.flush())]:
        for event in events:
            assert event.start < event.end and abs(event.cents) <= 50
            assert NoteEvent.from_dict(json.loads(event.to_json())) == event
            if event.type == "note_on":
                assert event.id not in ended and event.id not in sounding and len(sounding) < 2
                sounding[event.id] = event
            first = sounding[event.id]
            assert (event.start, event.voice, event.track) == (first.start, first.voice, first.track)
            if event.type == "note_off":
                ended.add(sounding.pop(event.id).id)
        for event in events:
            if event.type == "note_on" and event.id in sounding:
                assert 10 * index - round(1000 * event.start) <= tracker.delay_ms
    assert not sounding


@quickly
@given(any_frames(), strategies.integers(1, 50))
def test_neither_batches_nor_interim_frames_change_the_events(frames, size):
    tracker, events = NoteTracker(), []
    for first in range(0, len(frames), size):
        guess = Frame(frames[first].index + size, -20.0, [Pitch(100.0, 1.0, 0)], final=False)
        events += tracker.process([*frames[first : first + size], guess])
    assert events + tracker.flush() == events_of(frames)


def test_a_note_is_announced_within_150_ms_of_the_audio_of_its_onset():
    tracker, notes, announced = Tracker(RATE), NoteTracker(), []
    for hop, block in enumerate(sing(TUNE).reshape(-1, RATE // 100), 1):
        announced += [hop / 100 for event in notes.process(tracker.process(block)) if event.type == "note_on"]
    assert tracker.latency_ms + notes.delay_ms <= 150
    delays = np.round(np.subtract(announced, [0.3, 0.7, 1.3, 1.9]), 3)
    assert (delays > 0).all() and (delays <= 0.15).all()


def test_lost_frames_end_a_note_and_the_next_begins_after_them():
    frames = exact(line((57, 2)))
    notes = find_notes(frames[:70] + frames[120:])
    assert [(note.start, note.end) for note in notes] == [(0.0, 0.7), (1.2, 2.0)]


def test_a_tracker_that_joins_in_a_rest_gives_the_same_later_notes():
    frames = exact(TUNE, TUNE * REST) + [Frame(index, -80.0, []) for index in range(230, 330)]
    frames += [dataclasses.replace(frame, index=frame.index + 330) for frame in exact(TUNE)]
    assert find_notes(frames[340:]) == find_notes(frames)[4:] != []


def test_a4_renames_notes_and_moves_nothing():
    modern, baroque = (find_notes(exact(TUNE), a4_hz=a4_hz) for a4_hz in (440, 415))
    assert [note.name for note in modern] == ["A3", "B3", "E4", "D4"]
    assert [note.name for note in baroque] == ["A#3", "C4", "F4", "D#4"]
    assert [note.cents for note in baroque] == pytest.approx([1.3] * 4, abs=0.1)
    assert [(n.start, n.end, n.hz) for n in modern] == [(n.start, n.end, n.hz) for n in baroque]


@pytest.mark.parametrize("a4_hz", [0, 44, 4400, float("nan"), "440", None])
def test_a_tuning_that_must_be_a_slip_is_refused(a4_hz):
    with pytest.raises(ParameterError, match="380 to 500"):
        NoteTracker(a4_hz=a4_hz)


def test_a_note_carries_its_talker():
    low, high = line((REST, 0.5), (50, 1)), line((69, 1), (REST, 0.5))
    assert [(n.midi, n.voice) for n in find_notes(exact(low, high, voices=(1, 2)))] == [(69, 2), (50, 1)]
    assert [(n.midi, n.voice) for n in find_notes(exact(low, high))] == [(69, None), (50, None)]


def test_a_drone_is_one_note_in_bounded_memory():
    tracker = NoteTracker()

    def hold(first, last):
        frames = (Frame(index, -20.0, [Pitch(98.0, 1.0, 0)]) for index in range(first, last))
        return {event.id for frame in frames for event in tracker.process([frame])}

    ids = hold(0, 6100)
    tracemalloc.start()
    ids |= hold(6100, 12_200)
    full = tracemalloc.get_traced_memory()[0]
    ids |= hold(12_200, 15_000)
    grown = tracemalloc.get_traced_memory()[0] - full
    tracemalloc.stop()
    assert len(ids) == 1 and grown < 10_000
