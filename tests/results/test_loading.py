"""Saved frames load back whole, and damage is named."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import DecodeError, Frame, Pitch, load, track
from tests.recordings import result_of, write_tone

VERSION_1 = Path(__file__).with_name("version1.jsonl")
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)
MASKED = [
    Frame(0, -20.0, []),  # as a listener's first frames are, until masks start
    Frame(1, -20.0, [Pitch(220.5, 0.9, 0, 2, b"\x00\x01\xff")], True, b"\x00\x81\xff"),
    Frame(5, -20.0, [Pitch(330.0, 0.9, 1, 1, b"abc"), Pitch(221.0, 0.5, 0, 2, b"def")], True, b"ghi"),
]


def masked():
    return result_of(MASKED, talkers=True, centres_hz=(100.0, 200.0, 400.0), audio_track=1)


def test_json_lines_load_back_exactly(run, wav, tmp_path):
    run(wav, "-o", tmp_path, "--channel", 0)
    loaded, direct = load(tmp_path / "tone.jsonl"), track(wav)
    assert list(loaded) == list(direct)
    assert (loaded.source, loaded.sample_rate, loaded.channel) == (str(wav), 48_000, 0)
    assert loaded.settings == direct.settings
    loaded.save(tmp_path / "again.jsonl")
    assert (tmp_path / "again.jsonl").read_bytes() == (tmp_path / "tone.jsonl").read_bytes()


def test_format_version_1_always_loads():
    result = load(VERSION_1)
    assert (result.source, result.sample_rate, result.settings["method"]) == ("duet.wav", 44_100, "fusion")
    assert list(result) == [
        Frame(0, -71.5, []),
        Frame(1, -23.1, [Pitch(220.14, 0.97, 0)]),
        Frame(2, -20.0, [Pitch(311.127, 0.9, 1), Pitch(220.2, 0.85, 0)]),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_windows_encodings_blank_lines_and_later_additions_load(tmp_path, encoding):
    text = (
        VERSION_1.read_text().replace('"track"', '"new":[1],"track"').replace('"index"', '"new":{},"index"')
    )
    (tmp_path / "a").write_text(text + '\n{"type":"new"}', encoding, newline="\r\n")
    assert list(load(tmp_path / "a")) == list(load(VERSION_1))


def test_messages_saved_from_the_service_load(tmp_path):
    header, *frames = map(json.loads, VERSION_1.read_text().splitlines())
    hello = {"type": "hello", "channel": "default", "sample_rate": 48_000, "settings": header["settings"]}
    messages = [
        hello,
        frames[0],
        {"type": "gap", "first": 1, "last": 1},
        {"type": "frames", "frames": frames[2:]},
    ]
    (tmp_path / "a").write_text("\n".join(map(json.dumps, messages)))
    assert load(tmp_path / "a").times.tolist() == [0, 0.02]


def test_one_of_several_recordings_must_be_picked(tmp_path):
    text = VERSION_1.read_text()
    (tmp_path / "a").write_text(text + text.replace("duet", "other").replace("220.14", "100"))
    assert [load(tmp_path / "a", source=name).f0[1] for name in ("duet.wav", "other.wav")] == [220.14, 100]
    with pytest.raises(DecodeError, match=r"line 5.*source='other\.wav'"):
        load(tmp_path / "a")
    with pytest.raises(DecodeError, match=r"duet\.wav.*other\.wav"):
        load(tmp_path / "a", source="third.wav")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "no header"),
        (lambda text: text[:-20], "line 4.*cut short"),
        (lambda text: text.split("\n", 1)[1], "line 1.*header"),
        (lambda text: "time,hz\n" + text, "line 1.*not JSON lines"),
        (lambda text: text.replace('"format_version":1', '"format_version":2'), "upgrade"),
        (lambda text: text.replace("220.14", "NaN"), r"line 3: pitches\.0\.hz"),
        (lambda text: text.replace('"index":2', '"index":1'), "line 4: frame 1 comes after"),
        (lambda text: text.replace('"type":"frame",', ""), "line 2.*type"),
        (lambda text: text.replace('"frame"', '"Frame"'), "line 2.*'Frame'"),
    ],
)
def test_damage_is_named_by_its_line(tmp_path, damage, cause):
    (tmp_path / "a").write_text(damage(VERSION_1.read_text()))
    with pytest.raises(DecodeError, match=cause):
        load(tmp_path / "a")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fmin", '"40"'),
        ("fmax", "NaN"),
        ("voices", "true"),
        ("voices", "1.5"),
        ("method", "7"),
        ("floor_db", "[]"),
        ("latency_ms", "null"),
        ("focus", "null"),
    ],
)
def test_a_setting_of_the_wrong_type_is_named(tmp_path, name, value):
    (tmp_path / "a").write_text(VERSION_1.read_text().replace("}}", f',"{name}":{value}}}}}', 1))
    with pytest.raises(DecodeError, match=rf"line 1: settings\.{name}: "):
        load(tmp_path / "a")


def test_the_settings_of_a_later_release_are_kept(tmp_path):
    (tmp_path / "a").write_text(
        VERSION_1.read_text().replace('"fusion"', '"new","more":[1]').replace("40.0", "40")
    )
    settings = load(tmp_path / "a").settings
    assert (settings["method"], settings["more"], settings["fmin"]) == ("new", [1], 40)


@pytest.mark.parametrize("name", ["a.jsonl", "a.npz"])
def test_masks_and_talkers_load_back(tmp_path, name):
    masked().save(tmp_path / name)
    loaded = load((tmp_path / name).rename(tmp_path / "no extension"))
    assert list(loaded) == MASKED
    assert (loaded.centres_hz, loaded.audio_track, loaded.source) == ((100, 200, 400), 1, "duet.wav")
    assert loaded.voice_ids.tolist() == [[-1, -1], [2, -1], [1, 2]]
    np.testing.assert_allclose(loaded.masks[1], [[0, 1 / 255, 1], [0, 0, 0]], rtol=1e-6)
    np.testing.assert_equal(loaded.cochleagram[:2], [[np.nan] * 3, [0, -64.5, -127.5]])


@pytest.mark.parametrize("format", ["jsonl", "npz"])
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_any_name_and_no_frames_load_back(tmp_path, format, seconds):
    result = track(
        write_tone(tmp_path / "a.wav", seconds=seconds).rename(tmp_path / "歌\udce9.wav") if seconds else [],
        48_000,
    )
    result.save(tmp_path / "a", format=format)
    loaded = load(tmp_path / "a")
    assert (list(loaded), loaded.source, loaded.settings) == (list(result), result.source, result.settings)
    assert (loaded.talkers, loaded.voice_ids, loaded.masks) == (False, None, None)


def test_talkers_saved_from_the_service_are_kept_and_notes_passed_over(tmp_path):
    header, *lines = VERSION_1.read_text().replace('"track":0', '"track":0,"voice":2').splitlines()
    (tmp_path / "a").write_text("\n".join([header.replace("header", "hello"), '{"type":"note_on"}', *lines]))
    np.testing.assert_equal(load(tmp_path / "a").by_voice()[1:], [[np.nan, 220.14], [311.127, 220.2]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("YWJj", "YQ==", "line 4: has 1 channels"),
        ("YWJj", "Y", "line 4.*base64"),
        ('"voice":1', '"voice":3', "voice"),
    ],
)
def test_a_damaged_mask_is_named(tmp_path, old, new, cause):
    masked().save(tmp_path / "a.jsonl")
    (tmp_path / "b").write_text((tmp_path / "a.jsonl").read_text().replace(old, new))
    with pytest.raises(DecodeError, match=cause):
        load(tmp_path / "b")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, None),
        ({"header": None}, "no 'header'"),
        ({"masks": None}, "no 'masks'"),
        ({"pitches": np.zeros(3)}, r"pitches is float64 \(3,\)"),
        ({"times": np.array([0, 0.01, 0.01])}, "times .* row 2"),
        ({"voice_ids": np.full((3, 2), 3)}, "voice_ids .* row 0"),
        ({"levels_db": np.array([None] * 3)}, "damaged"),
    ],
)
def test_an_archive_that_numpy_saved_again_loads_or_is_refused(tmp_path, change, cause):
    masked().save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as archive:
        np.savez(
            tmp_path / "b.npz",
            **{key: value for key, value in (dict(archive) | change).items() if value is not None},
        )
    if cause is None:
        assert list(load(tmp_path / "b.npz")) == MASKED
    else:
        with pytest.raises(DecodeError, match=cause):
            load(tmp_path / "b.npz")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for name in ("a.jsonl", "a.npz"):
        masked().save(folder / name)
    return folder


def assert_usable_or_refused(folder, data):
    (folder / "damaged").write_bytes(data)
    try:
        result = load(folder / "damaged")
    except DecodeError as error:
        assert "damaged" in str(error)
        return
    result.save(folder / "again.jsonl", overwrite=True)
    assert list(load(folder / "again.jsonl")) == list(result)


EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=3)


def edited(data, edits):
    for place, length, new in edits:
        at = int(place * len(data))
        data = data[:at] + new + data[at + length :]
    return data


@SEEDED
@given(st.sampled_from(["a.jsonl", "a.npz"]), EDITS, st.binary(max_size=20), st.booleans())
def test_any_bytes_give_a_result_or_our_error(saved, name, edits, noise, is_noise):
    assert_usable_or_refused(saved, noise if is_noise else edited((saved / name).read_bytes(), edits))


@SEEDED
@given(st.integers(0, 9), EDITS)
def test_any_bytes_in_a_sound_archive_give_a_result_or_our_error(saved, number, edits):
    copy = io.BytesIO()
    with zipfile.ZipFile(saved / "a.npz") as old, zipfile.ZipFile(copy, "w") as new:
        for place, name in enumerate(old.namelist()):
            new.writestr(name, edited(old.read(name), edits * (place == number)))
    assert_usable_or_refused(saved, copy.getvalue())


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@SEEDED
@given(st.data(), VALUES)
def test_any_value_in_any_field_gives_a_result_or_our_error(saved, data, value):
    lines = [json.loads(line) for line in (saved / "a.jsonl").read_text().splitlines()]
    holder = data.draw(st.sampled_from([*lines, lines[0]["settings"], *lines[-1]["pitches"]]))
    holder[data.draw(st.sampled_from(sorted(holder)))] = value
    assert_usable_or_refused(saved, "\n".join(map(json.dumps, lines)).encode())
