"""Keeping, hearing, measuring and saving a take, in Chromium."""

import re

import numpy as np
import pretty_midi
import pytest
import soundfile
from playwright.sync_api import expect

from rtpitch import track
from rtpitch.cli import main
from tests.support import tone
from tests.web.actions import (
    choose,
    drop,
    listen_to_any_sound,
    number,
    press,
    save,
    saved_rows,
    stop,
    wait_for_singing,
    wait_for_state,
    wav,
)
from tests.web.singing import RATE, sing

TUNE = [57, 60, 64, 62]


def test_only_a_confirmed_new_take_discards_one(page, server):
    page.goto(server.http)
    press(page, "My mic")
    listen_to_any_sound(page)
    press(page, "My mic")
    wait_for_singing(page, 1)
    before = saved_rows(page)

    press(page, "My mic")
    page.keyboard.press("Space")
    expect(page.locator("#pause")).to_have_text("Resume")
    page.keyboard.press("Space")
    press(page, "Masks")
    choose(page, "Latency", "100")
    expect(page.locator("#connection-detail")).to_contain_text("100 ms")
    press(page, "Settings")
    page.get_by_label("Microphone").select_option(label="Fake Audio Input 2")
    page.keyboard.press("Escape")
    drop(page, "notes.txt", b"not audio")
    expect(page.locator("#notice")).to_contain_text("Cannot use")
    press(page, "Server")
    press(page, "My mic")
    wait_for_state(page, "Live")
    stop(page)
    page.once("dialog", lambda dialog: dialog.dismiss())
    press(page, "New")
    after = saved_rows(page)
    assert len(after) > len(before) and after[: len(before)] == before

    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "New")
    wait_for_state(page, "Live")
    assert float(page.get_by_label("Position").get_attribute("max")) < len(after) / 100


def test_figures_rest_while_paused_and_stop_frees_the_microphone(page, server):
    page.add_init_script(
        """const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
        navigator.mediaDevices.getUserMedia = async (wishes) => (window.media = await open(wishes));"""
    )
    page.goto(f"{server.http}/?source=microphone")
    listen_to_any_sound(page)
    wait_for_singing(page, 1)
    press(page, "Pause")
    at_pause = len(saved_rows(page))
    while len(saved_rows(page)) < at_pause + 150:
        page.wait_for_timeout(500)
    assert number(page, "voiced-1") <= at_pause / 100
    stop(page)
    assert page.evaluate("media.getAudioTracks()[0].readyState") == "ended"


def test_a_saved_wav_tracks_to_the_pitches_that_were_shown_and_a_click_plays_it(page, server, microphone):
    microphone(sing(TUNE))
    page.goto(f"{server.http}/?source=microphone")
    wait_for_singing(page, 2)
    stop(page)
    shown = np.array([float(row["hz"] or "nan") for row in saved_rows(page, "command-csv")])
    tracked = track(*soundfile.read(save(page, "wav")), focus="voice").f0
    assert np.count_nonzero(shown > 0) >= 200
    np.testing.assert_allclose(tracked, shown, rtol=1e-4)
    [voice] = pretty_midi.PrettyMIDI(str(save(page, "midi"))).instruments
    keys = [note.pitch for note in voice.notes if note.end - note.start > 0.3]
    # The microphone loops the tune, and was heard from some point in it.
    assert len(keys) >= 3 and keys == np.resize(np.roll(TUNE, -TUNE.index(keys[0])), len(keys)).tolist()

    page.locator("#plot").click(position={"x": 75, "y": 100})
    wait_for_state(page, "Playing")
    expect(page.locator("#note")).to_have_text(re.compile("A3|C4|E4|D4"))
    wait_for_state(page, "Stopped")
    assert len(saved_rows(page)) == len(shown)


def test_a_dropped_file_is_tracked_on_its_own_time_axis(page, server):
    page.goto(server.http)
    drop(page, "<b>notes.txt", b"not audio")
    expect(page.locator("#notice")).to_contain_text("Cannot use <b>notes.txt")

    # Not E4, whose aliases at this rate are the odd harmonics of E3.
    clipped = np.clip(20 * tone(440, 1, 16_000), -1, 1)
    drop(page, "take.wav", wav(np.concatenate([tone(220, 1, 16_000), clipped]), 16_000))
    wait_for_state(page, "Ready")
    rows = saved_rows(page)
    assert [row["time"] for row in rows] == [f"{index / 100:.2f}" for index in range(200)]
    notes = [{row["note_1"], row["note_2"]} - {""} for row in rows]
    assert all(heard == {"A3"} for heard in notes[10:95])
    assert all(heard == {"A4"} for heard in notes[108:190])

    press(page, "Play")
    expect(page.locator("#level-text")).to_have_text("Clipping")
    wait_for_state(page, "Ready")
    expect(page.locator("#level-text")).to_have_text("–")
    assert saved_rows(page) == rows


def test_channels_in_opposite_phase_keep_their_pitch(page, server):
    page.goto(server.http)
    drop(page, "stereo.wav", wav(np.outer(tone(220, 1, 16_000), [1, -1]), 16_000))
    expect(page.locator("#median-remark-1")).to_have_text("A3")


def test_a_file_has_the_commands_figures_and_columns_and_a_selection_loops(page, server, tmp_path, capsys):
    path = tmp_path / "song.wav"
    soundfile.write(path, sing(TUNE * 3, 0.8)[::3], RATE // 3)
    assert main(["track", str(path), "--talkers", "--format", "csv"]) == 0
    expected = capsys.readouterr().out
    summary = track(path, talkers=True).summary(1)

    page.goto(server.http)
    page.get_by_label("Audio file").set_input_files(path)
    wait_for_state(page, "Ready")
    assert save(page, "command-csv").read_text() == expected
    expect(page.locator("#voiced-1")).to_have_text(f"{summary.voiced_s:.2f} s")
    assert [page.locator(f"#{name}-1").text_content() for name in ("mean", "median", "sd", "range")] == [
        f"{summary.mean_hz:.1f} Hz",
        f"{summary.median_hz:.1f} Hz",
        f"{summary.sd_semitones:.2f}",
        f"{summary.low_hz:.1f}–{summary.high_hz:.1f}",
    ]

    press(page, "Select")
    plot = page.locator("#plot")
    left, width = 46, plot.bounding_box()["width"] - 60
    start, end = ({"x": left + width * seconds / 9.6, "y": 200} for seconds in (1.75, 2.25))
    plot.drag_to(plot, source_position=start, target_position=end)
    expect(page.locator("#median-remark-1")).to_have_text("E4")
    assert number(page, "voiced-1") == pytest.approx(0.5, abs=0.05)
    assert soundfile.info(save(page, "wav")).duration == number(page, "voiced-1")
    press(page, "Loop")
    expect(page.locator("#note")).to_have_text("E4")
    page.wait_for_timeout(1000)
    assert page.locator("#connection-text").inner_text() == "Playing"
    assert 1.7 < float(page.get_by_label("Position").input_value()) < 2.3
    page.keyboard.press("Escape")
    expect(page.locator("#voiced-1")).to_have_text(f"{summary.voiced_s:.2f} s")
