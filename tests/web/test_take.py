"""What the page keeps and works out, without a browser."""

import numpy as np
import pretty_midi
import pytest
import soundfile

from rtpitch import Frame, Pitch, track
from rtpitch.music.tracker import NoteTracker
from rtpitch.notes import midi_to_hz

TAKE = {"take/take": "Take", "take/tape": "Tape"}
FILL = """
    const take = new Take();
    take.timeline.restart(0);
    for (const message of given.messages) {
        if (message.type === "frame") take.timeline.add(message);
        else take.timeline.addNote(message);
    }
"""


def messages(*lines):
    """What the server sends for each voice's MIDI note numbers, one a frame, with NaN for a rest."""
    notes, sent = NoteTracker(), []
    for index, midis in enumerate(zip(*lines, strict=True)):
        pitches = [
            Pitch(midi_to_hz(midi), 1.0, at, voice=at + 1) for at, midi in enumerate(midis) if midi > 0
        ]
        frame = Frame(index, -20.0, pitches)
        sent += [frame, *notes.process([frame])]
    return [message.to_dict() for message in [*sent, *notes.flush()]]


def score(node, sung, melody, **settings):
    body = """
        Object.assign(settings, given.settings);
        const notes = given.melody.map((midi, at) => ({ start: at / 2, end: (at + 1) / 2, midi }));
        return new Attempt(notes, 0).score(take.timeline);
    """
    imports = TAKE | {"melody/attempt": "Attempt", "settings": "settings"}
    return node.run(imports, FILL + body, messages=messages(sung), melody=melody, settings=settings)["hits"]


def test_a_melody_is_scored_by_the_centres_of_its_notes(node):
    melody = [57, 59, 61, 62, 64, 62]
    held = np.repeat(melody, 50).astype(float)
    vibrato = 0.6 * np.sin(2 * np.pi * 0.06 * np.arange(len(held)))
    assert score(node, held + vibrato, melody) == 6
    assert score(node, held - 1, melody) == 0
    assert score(node, held - 0.3, melody, melodyToleranceCents=25) == 0
    assert score(node, held - 12, melody) == 6
    assert score(node, held - 12, melody, anyOctave=False) == 0
    assert score(node, np.where(np.arange(300) % 50 < 20, held, np.nan), melody) == 0


def test_a_long_note_that_is_corrected_is_judged_as_it_was_at_each_time(node):
    sung = np.interp(np.arange(600), [0, 200, 400, 600], [56.6, 56.6, 57, 57])
    body = "return take.counted().map((moment) => take.timeline.centreHz(moment, 0));"
    centres = np.array(node.run(TAKE, FILL + body, messages=messages(sung)))
    assert np.abs(69 + 12 * np.log2(centres / 440) - sung)[:-30].max() < 0.05


def test_the_tuner_leaves_a_drone_for_the_singer(node):
    singer = np.concatenate([np.full(500, np.nan), np.repeat([60, 62, 64], 60), [np.nan] * 50, [65] * 70])
    body = "return take.counted().map(({ lead }) => lead);"
    leads = np.array(node.run(TAKE, FILL + body, messages=messages(np.full(800, 43.0), singer)))
    assert (leads[:500] == 0).all() and (leads[singer > 0] == 1).all()


def test_the_figures_are_those_of_the_summary(node):
    time = np.arange(16_000) / 16_000
    result = track(np.sin(2 * np.pi * (150 * time + 60 * time**3)), 16_000)
    pitches = result.f0[~np.isnan(result.f0)].tolist()
    figures = node.run({"take/figures": "summarise"}, "return summarise(given.pitches);", pitches=pitches)
    summary = result.summary()
    names = ["mean_hz", "median_hz", "sd_semitones", "low_hz", "high_hz", "voiced_s"]
    assert list(figures.values()) == pytest.approx([getattr(summary, name) for name in names])


def test_an_hour_leaves_twenty_minutes_of_frames_notes_and_audio(node):
    body = """
        const take = new Take(new Tape(1000));
        const { timeline, tape } = take;
        for (let index = 0; index < 360_000; index++) {
            // Two singers swap their order of confidence.
            const pitches = [{ hz: 130, track: 0, voice: 1 }, { hz: 300, track: 1, voice: 2 }];
            timeline.add({ index, level_db: -20, pitches: index % 7 ? pitches : pitches.reverse() });
            if (index % 100) continue;
            tape.append(new Float32Array(1000).fill(index / 100 / 32768));
            const start = index / 100;
            timeline.addNote({ type: "note_off", id: index, voice: 1, start, end: start + 0.5, hz: 130 });
        }
        const moments = timeline.history.between(0, Infinity);
        const pieces = tape.pieces(0, Infinity);
        return {
            frames: [moments.length, moments[0].index],
            misplaced: moments.filter(({ voices }) => voices[0].hz !== 130).length,
            notes: timeline.notes.between(0, Infinity).length,
            seconds: [pieces.length, pieces[0][0], pieces.at(-1)[0]],
        };
    """
    held = node.run(TAKE, body)
    assert held == {
        "frames": [120_000, 240_000],
        "misplaced": 0,
        "notes": 1201,
        "seconds": [1201, 2399, 3599],
    }


@pytest.mark.parametrize("rate", [22_050, 48_000])
def test_a_saved_wav_holds_the_samples_of_its_stretch(node, tmp_path, rate):
    samples = np.random.default_rng(0).integers(-32768, 32768, 3 * rate) / 32768
    samples[rate : rate + 2] = 1.5, -1.5
    body = """
        const tape = new Tape(given.rate);
        for (let at = 0; at < given.samples.length; at += 777) tape.append(given.samples.slice(at, at + 777));
        await save(given.path, wavFile(tape, { first: 50, last: 249 }));
    """
    path = tmp_path / "saved.wav"
    node.run(TAKE | {"save/wav": "wavFile"}, body, rate=rate, samples=samples.tolist(), path=path)
    saved, saved_rate = soundfile.read(path)
    assert saved_rate == rate
    assert np.array_equal(saved, samples[rate // 2 : 5 * rate // 2].clip(-1, 32767 / 32768))


def test_saved_midi_has_each_voices_notes_bent_to_their_centres(node, tmp_path):
    rest = np.full(2000, np.nan)
    low = np.concatenate([np.full(100, 48.3), rest, np.full(100, 49.8)])
    high = np.concatenate([rest[:50], np.full(150, 67.0), rest])
    body = """
        const stretch = { first: 20, last: 2149 };
        await save(given.path, midiFile(take.timeline.notes.between(stretch.first, stretch.last), stretch));
    """
    path = tmp_path / "saved.mid"
    node.run(TAKE | {"save/midi": "midiFile"}, FILL + body, messages=messages(low, high), path=path)
    found = [
        (note.start, note.end, note.pitch + pretty_midi.pitch_bend_to_semitones(bend.pitch))
        for voice in pretty_midi.PrettyMIDI(str(path)).instruments
        for note, bend in zip(voice.notes, voice.pitch_bends, strict=True)
    ]
    assert np.allclose(found, [(0, 0.8, 48.3), (20.8, 21.3, 49.8), (0.3, 1.8, 67)], atol=0.05)


def test_the_hz_axis_has_ticks_that_do_not_collide_at_any_range_and_height(node):
    random = np.random.default_rng(0)
    lows, semitones = 20 * 2 ** random.uniform(0, 7, 500), 2 ** random.uniform(1, 6.5, 500)
    axes = np.column_stack([lows, lows * 2 ** (semitones / 12), random.uniform(4, 30, 500)])
    body = "return given.axes.map((axis) => hzTicks(...axis));"
    for (low, high, room), ticks in zip(
        axes, node.run({"plot/hz-ticks": "hzTicks"}, body, axes=axes.tolist()), strict=True
    ):
        places = room * np.log(np.sort(ticks) / low) / np.log(high / low)
        assert len(places) >= 2 and places[0] >= 0 and places[-1] <= room
        assert np.diff(places).min() > 0.999
