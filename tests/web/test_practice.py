"""Targets, melodies and their scores, in Chromium, with files as the microphone."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import tone
from tests.web.actions import (
    aim_at,
    drop,
    enter,
    listen_to_any_sound,
    number,
    open_drawer,
    press,
    saved_rows,
    sing_in_time,
    stop,
    wait_for_singing,
    wait_for_state,
    wav,
)
from tests.web.singing import NOTE_S, RATE, TUNE, chords, sing, song_text


def test_a_note_with_wide_vibrato_is_on_target_and_holds_the_needle_still(page, server, microphone):
    microphone(sing([57], 4, vibrato_cents=60))
    page.goto(server.http)
    aim_at(page, "A3")
    press(page, "My mic")
    wait_for_singing(page, 1)
    readings = page.evaluate(
        """async () => {
            const read = (id) => document.getElementById(id).textContent.replace("−", "-");
            const readings = [];
            while (readings.length < 15) {
                await new Promise((resolve) => setTimeout(resolve, 70));
                const vibrato = read("vibrato").match(/[\\d.]+/g) ?? [0, 0];
                if (read("cents") !== "–") readings.push([read("cents"), ...vibrato].map(Number));
            }
            return readings;
        }"""
    )
    wait_for_singing(page, 3)
    stop(page)
    assert number(page, "share-1") >= 95
    cents, rates, extents = np.transpose(readings)
    assert np.abs(cents).max() <= 12
    assert np.median(rates) == pytest.approx(5.5, abs=0.2) and np.median(extents) == pytest.approx(
        60, rel=0.1
    )


def test_with_a_target_the_tuner_gives_the_distance_from_it(page, server, microphone):
    microphone(tone(659.25, 4))
    page.goto(f"{server.http}/?source=microphone")
    listen_to_any_sound(page)
    expect(page.locator("#tuner")).to_contain_class("tuned")
    aim_at(page, "F5")
    expect(page.locator(".readout p").first).to_have_text("−100cents from F5")
    expect(page.locator("#note")).to_have_text("E5")
    expect(page.locator("#tuner")).not_to_contain_class("tuned")


@pytest.mark.parametrize(("semitones", "least", "most"), [(0, 90, 100), (-1, 0, 9)], ids=["right", "flat"])
def test_a_melody_is_scored_by_note(page, server, microphone, semitones, least, most):
    sung = [*(TUNE + semitones), None]
    microphone(sing(sung, NOTE_S))
    page.goto(server.http)
    drop(page, "song.txt", song_text(TUNE + 3))
    expect(page.locator("#melody-brief")).to_have_text("<i>Übung</i>")
    enter(page.get_by_label("Transpose"), "-3")
    sing_in_time(page, sung, NOTE_S)
    expect(page.locator("#score-detail")).to_contain_text("of 8 notes")
    wait_for_state(page, "Stopped")
    assert least <= number(page, "score") <= most


def test_a_recording_becomes_a_melody_and_a_bad_file_leaves_it(page, server):
    page.goto(server.http)
    open_drawer(page, "melody")
    picker = page.get_by_label("Melody file")
    recording = wav(sing([None, 57, 60, 64, None], NOTE_S)[::3], RATE // 3)
    picker.set_input_files({"name": "teacher.wav", "mimeType": "audio/wav", "buffer": recording})
    expect(page.locator("#melody-help")).to_have_text("3 notes · A3 – E4 · 0:02")
    picker.set_input_files({"name": "song.txt", "mimeType": "text/plain", "buffer": b"#TITLE:x\n: 0 1 0 a"})
    expect(page.locator("#notice")).to_contain_text("Cannot use song.txtThe song text has no #BPM")
    expect(page.locator("#melody-brief")).to_have_text("teacher.wav")


def test_a_singer_over_a_backing_track_shows_one_trace(page, server, microphone):
    band = chords([[45, 52, 61, 69], [50, 57, 66, 69], [40, 52, 59, 68], [45, 52, 61, 64]], 2 * NOTE_S, -25)
    microphone(sing(TUNE, NOTE_S) + band)
    page.goto(f"{server.http}/?source=microphone")
    expect(page.get_by_role("radio", name="A voice")).to_be_checked()
    wait_for_singing(page, 4)
    stop(page)
    rows = saved_rows(page)
    counts = sorted(sum(row[f"hz_{voice}"] != "" for row in rows) for voice in (1, 2))
    assert counts[0] < 0.05 * counts[1]
    heard = np.array([float(row[name]) for row in rows for name in ("hz_1", "hz_2") if row[name]])
    strays = np.abs(69 + 12 * np.log2(heard[:, None] / 440) - TUNE).min(axis=1) > 1
    assert strays.mean() < 0.05
