"""The page with a real sound server, in which the microphone hears all that is played."""

import os
import subprocess

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from rtpitch import track
from rtpitch.notes import midi_to_hz
from tests.audio.live.pulse import PulseMicrophone
from tests.support import cents
from tests.web.actions import drop, listen_to_any_sound, number, press, save, wait_for_state
from tests.web.browser import chromium, watched_page
from tests.web.singing import NOTE_S, TUNE, song_text


@pytest.fixture
def room():
    """The environment of a sound server. Chromium records no monitor, so ours gets another name."""
    with PulseMicrophone() as microphone:
        for arguments in (
            ["load-module", "module-remap-source", "master=room.monitor", "source_name=microphone"],
            ["set-default-source", "microphone"],
        ):
            subprocess.run(["pactl", *arguments], env=os.environ | microphone.env, check=True)
        yield microphone.env


def test_the_guide_tone_is_heard_in_time_and_does_not_score_for_a_silent_singer(server, room, console):
    with chromium(sound_env=room) as browser, watched_page(browser, console) as page:
        page.goto(f"{server.http}/?source=microphone")
        # So the tracker is no help.
        listen_to_any_sound(page)
        wait_for_state(page, "Silent")
        drop(page, "song.txt", song_text(TUNE))
        press(page, "Sing")
        expect(page.locator("#score-detail")).to_contain_text("of 8 notes")
        wait_for_state(page, "Stopped")
        assert number(page, "score") == 0
        # The playhead waits half a second before the first note is due.
        due = round(100 * float(page.get_by_label("Position").input_value())) + 50
        heard = track(*soundfile.read(save(page, "wav"))).f0

    melody = np.repeat(midi_to_hz(TUNE), round(100 * NOTE_S))
    lags = np.arange(-40, 40)
    matches = [np.mean(np.abs(cents(heard[due + lag :][: len(melody)], melody)) < 50) for lag in lags]
    # Enough to have scored, and in time but for what the browser does not report.
    assert max(matches) > 0.5
    assert abs(lags[np.argmax(matches)]) <= 20
