"""The page's readers of MIDI files and UltraStar song texts."""

import codecs
import io
import random
import struct

import mido
import numpy as np
import pretty_midi
import pytest

SONG = """#TITLE:Café – Grüße
#BPM:187,5
#GAP:1200,5
: 4 5 0 Süß
* 10 5 -3  cœur
F 16 2 0 hey
- 19
: 20 10 7 ~
E
anything
"""
SONG_NOTES = [(0, 0.4, 60, "Süß"), (0.48, 0.88, 57, "cœur"), (1.28, 2.08, 67, "")]


@pytest.fixture
def read(node):
    """Each file's melody, its error message, or None if it is no melody."""

    def read_all(*contents):
        body = """return Promise.all(given.files.map((hex) =>
            readWrittenMelody(new File([Buffer.from(hex, "hex")], "given")).catch((error) => {
                if (!(error instanceof BadFile)) throw error;
                return error.message;
            })));"""
        imports = {"melody/open": "readWrittenMelody", "errors": "BadFile"}
        return node.run(imports, body, files=[content.hex() for content in contents])

    return read_all


def notes_of(melody, part=0):
    return [
        (round(note["start"], 4), round(note["end"], 4), note["midi"], note.get("lyric"))
        for note in melody["parts"][part]["notes"]
    ]


def midi(*tracks):
    file, content = mido.MidiFile(tracks=list(map(mido.MidiTrack, tracks))), io.BytesIO()
    file.save(file=content)
    return content.getvalue()


def played(keys, ticks=480, channel=0):
    """Keys held together. They end as most files end them, with a velocity of 0."""
    ons = [mido.Message("note_on", note=key, channel=channel) for key in keys]
    return ons + [on.copy(velocity=0, time=0 if at else ticks) for at, on in enumerate(ons)]


def test_a_song_text_is_the_same_however_it_was_saved(read):
    forms = [
        SONG.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    ]
    forms.append(codecs.BOM_UTF16_BE + SONG.encode("utf-16-be"))
    changes = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \n\n"),
        (",", "."),
        ("#BPM:", "# bpm : "),
        ("4 5", "4\t5"),
    ]
    changes += [("#BPM:187,5", "#VERSION:2.0.0\n#BPM:750"), ("E\nanything\n", "")]
    changes += [("#GAP", "#RELATIVE:yes\n#GAP"), ("- 19\n: 20", "- 19 18\n: 2")]
    forms += [SONG.replace(*change).encode() for change in changes[:-2]]
    forms.append(SONG.replace(*changes[-2]).replace(*changes[-1]).encode())
    for melody in read(*forms):
        assert (melody["title"], notes_of(melody)) == ("Café – Grüße", SONG_NOTES)


def test_a_duet_has_named_parts_in_a_singable_octave(read):
    [duet] = read(b"#BPM:150\n#P2:Alto\nP1\n: 0 5 2 a\nP 2\n: 10 5 64 b\n")
    assert [part["name"] for part in duet["parts"]] == ["Singer 1", "Alto"]
    assert [notes_of(duet, part) for part in (0, 1)] == [[(0, 0.5, 62, "a")], [(0, 0.5, 64, "b")]]


def test_a_bad_file_is_refused_with_its_cause(read):
    tune = midi(played([60]))
    causes = {
        b"#TITLE:x\n: 0 1 0 a": "no #BPM",
        b"#BPM:fast\n: 0 1 0 a": '#BPM is "fast"',
        b"#BPM:0\n: 0 1 0 a": "above 0",
        b"#BPM:100\n: 0 4 0 a\n: 4 x 0 b": 'Line 3, ": 4 x 0 b", is not a note',
        b"#BPM:100\nB 8 120": "changes the tempo",
        b"#BPM:100\nF 0 4 0 a": "no notes",
        b"#BPM:100\n: 0 99999 0 a": "longer than 15 minutes",
        b"#BPM:100\n" + b" " * 2**21: "at most 2 MB",
        tune[:-5]: "cut short",
        tune[:12] + b"\0\0" + tune[14:]: "no timing",
        midi(played([36], channel=9)): "Drums do not count",
    }
    for message, cause in zip(read(*causes), causes.values(), strict=True):
        assert cause in message
    assert read(b"", b"a shopping list", b"RIFF\0\0\0\0WAVEfmt ") == [None] * 3


def test_midi_times_follow_the_tempo_as_in_pretty_midi(read):
    chance = random.Random(0)
    tempos = [
        mido.MetaMessage("set_tempo", tempo=chance.randint(300_000, 900_000), time=700) for _ in range(9)
    ]
    tune = [mido.Message("sysex", data=[1, 2, 3]), mido.Message("program_change", program=5)]
    for _ in range(30):
        tune += played([chance.randint(50, 80)], chance.randint(100, 900))
        tune.append(mido.Message("pitchwheel", pitch=9, time=chance.randint(0, 300)))
    content = midi(tempos, tune)
    riff = b"RIFF" + struct.pack("<I", len(content) + 12) + b"RMIDdata" + struct.pack("<I", len(content))
    [instrument] = pretty_midi.PrettyMIDI(io.BytesIO(content)).instruments
    for melody in read(content, riff + content):
        found = [note[:3] for note in notes_of(melody)]
        assert np.allclose(
            found, [(note.start, note.end, note.pitch) for note in instrument.notes], atol=1e-3
        )


def test_the_part_with_words_comes_first_and_chords_give_their_top_line(read):
    piano = [mido.MetaMessage("track_name", name="Piano"), *played([48, 64, 55], 720), *played([50, 65], 240)]
    words = [mido.MetaMessage("lyrics", text=text) for text in ("Grü", "ße")]
    tune = [words[0], *played([72], channel=1), words[1], *played([74], channel=1)]
    [melody] = read(midi(piano, played([40], channel=9), tune))
    assert [part["name"] for part in melody["parts"]] == ["Track 3", "Piano"]
    assert notes_of(melody) == [(0, 0.5, 72, "Grü"), (0.5, 1, 74, "ße")]
    assert [note[:3] for note in notes_of(melody, 1)] == [(0, 0.75, 64), (0.75, 1, 65)]


def test_a_damaged_file_gives_a_message_or_a_line_of_notes(read):
    chance, damaged = random.Random(1), []
    for content in [SONG.encode(), midi([*played([60, 64]), *played([62])], played([50], channel=2))] * 200:
        spoilt = bytearray(content)
        for _ in range(2):
            spoilt[chance.randrange(8, len(spoilt))] = chance.randrange(256)
        damaged.append(bytes(spoilt))
    melodies = [found for found in read(*damaged) if isinstance(found, dict)]
    assert 50 < len(melodies) < 400
    for part in (part for melody in melodies for part in melody["parts"]):
        times = [time for note in part["notes"] for time in (note["start"], note["end"])]
        assert times[0] == 0 and times == sorted(times)
        assert all(0 <= note["midi"] <= 127 for note in part["notes"])
