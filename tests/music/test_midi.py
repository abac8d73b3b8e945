"""Live MIDI messages and MIDI files."""

import io
import subprocess

import numpy as np
import pretty_midi
import pytest
from hypothesis import given, settings

import rtpitch
from rtpitch.music.midi import MidiPerformer
from rtpitch.music.midi_file import write_midi
from rtpitch.music.tracker import find_notes
from tests.music.singing import RATE, REST, any_frames, exact, heard, line, sing, with_vibrato
from tests.support import frames_of, require, sound_font

SONG = with_vibrato(
    line(
        *[(REST, 0.2), (57.3, 0.5), (59, 0.4), (60, 0.4), (REST, 0.1), (60, 0.4), (66.7, 0.9), (REST, 0.3)],
        *[(64, 0.25), (62, 0.25), (55, 0.8), (REST, 0.2)],
        slur_s=0.04,
    ),
    hz=5.5,
    cents=25,
)
quickly = settings(max_examples=40, deadline=None, derandomize=True)


def played(frames, **options):
    performer = MidiPerformer(**options)
    return performer.process(frames) + performer.flush()


def opened(frames, **options):
    file = io.BytesIO()
    write_midi(file, iter(frames), **options)
    file.seek(0)
    return pretty_midi.PrettyMIDI(file)


@quickly
@given(any_frames())
def test_each_channel_holds_one_key_at_a_time_and_none_at_the_end(frames):
    held = {}
    for message in played(frames):
        if message.type == "note_on":
            assert message.channel not in held and message.velocity > 0
            held[message.channel] = message.note
        elif message.type == "note_off":
            assert held.pop(message.channel) == message.note
    assert not held


def test_the_range_and_the_bend_come_before_the_key_and_the_bend_follows_the_vibrato():
    messages = played(exact(with_vibrato(line((57.2, 1)), 6, 30)))
    assert [(m.control, m.value) for m in messages[:4]] == [(101, 0), (100, 0), (6, 2), (38, 0)]
    assert [m.type for m in messages[6:8]] == ["pitchwheel", "note_on"] and messages[7].note == 57
    bends = [m.pitch / 8192 * 200 for m in messages if m.type == "pitchwheel"]
    assert (min(bends), max(bends)) == pytest.approx((-10, 50), abs=1)


def test_louder_is_struck_harder():
    takes = (frames_of(sing(line((57, 0.3)), level_db), RATE) for level_db in (-50, -30, -12))
    soft, middling, loud = (m.velocity for take in takes for m in played(take) if m.type == "note_on")
    assert soft + 20 < middling < loud - 20


@pytest.mark.parametrize(("voices", "channels"), [((None, None), [0, 1]), ((2, 1), [1, 0])])
def test_each_voice_has_a_channel(voices, channels):
    frames = exact(line((48, 1), (50, 1)), line((REST, 0.5), (67, 0.5), (69, 1)), voices=voices)
    keys = [[m.note for m in played(frames) if m.type == "note_on" and m.channel == c] for c in channels]
    assert keys == [[48, 50], [67, 69]]
    tracks = {track.name: [note.pitch for note in track.notes] for track in opened(frames).instruments}
    assert [tracks[f"Voice {channel + 1}"] for channel in channels] == keys


def test_a_slow_slide_never_leaves_the_bends_reach():
    messages = played(exact(np.linspace(50, 62, 4 * RATE)))
    assert max(abs(m.pitch) for m in messages if m.type == "pitchwheel") < 8191
    assert [m.note for m in messages if m.type == "note_on"][-1] >= 61


@quickly
@given(any_frames())
def test_a_file_holds_the_notes_of_any_frames(frames):
    stored = [(n.start, n.end, n.pitch) for track in opened(frames).instruments for n in track.notes]
    found = [(n.start, n.end, min(max(n.midi, 0), 127)) for n in find_notes(frames)]
    assert sorted(np.round(stored, 3).tolist()) == sorted(map(list, found))


def test_a_files_keys_and_bends_give_the_sung_pitch_in_its_tuning():
    (track,) = opened(exact(SONG), a4_hz=432).instruments
    assert len(track.pitch_bends) > 300
    for note in track.notes:
        for bend in (bend for bend in track.pitch_bends if note.start + 0.03 < bend.time < note.end - 0.03):
            stored = note.pitch + pretty_midi.pitch_bend_to_semitones(bend.pitch) + 12 * np.log2(432 / 440)
            assert stored == pytest.approx(SONG[round(bend.time * RATE)], abs=0.001)


def test_a_file_rendered_by_fluidsynth_tracks_back_to_the_same_notes(tmp_path):
    frames = heard(SONG)
    with (tmp_path / "song.mid").open("wb") as file:
        write_midi(file, frames)
    render = [
        require("fluidsynth"),
        "-niq",
        "-o",
        "synth.dynamic-sample-loading=1",
        "-R0",
        "-C0",
        "-F",
        "back.wav",
        sound_font(),
        "song.mid",
    ]
    subprocess.run(render, cwd=tmp_path, check=True, capture_output=True)
    sung, back = find_notes(frames), find_notes(rtpitch.track(tmp_path / "back.wav"))
    assert [note.midi for note in back] == [note.midi for note in sung] == [57, 59, 60, 60, 67, 64, 62, 55]
    assert [note.start for note in back] == pytest.approx([note.start for note in sung], abs=0.06)
    assert [note.cents for note in back] == pytest.approx([note.cents for note in sung], abs=12)


def test_the_range_is_announced_again_after_a_long_rest():
    messages = played(exact(line((57, 0.3), (REST, 0.5), (59, 0.3), (REST, 2.5), (60, 0.3))))
    order = [
        m.note if m.type == "note_on" else "range" for m in messages if m.type == "note_on" or m.is_cc(6)
    ]
    assert order == ["range", 57, 59, "range", 60]
