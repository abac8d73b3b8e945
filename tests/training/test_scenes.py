"""Recordings get true labels, and scenes keep them."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import cents, first_hz, frames_of, sound_font, tone
from tests.training import data

pytest.importorskip("torch", reason="needs the train extra")

from training.fusion.recipes import RECIPES
from training.material.bands import render_bands
from training.material.corpus import load_corpus
from training.material.voice import SOURCE_RATE, Voice
from training.scenes.canvas import Canvas
from training.scenes.mixer import Kind, Mixer
from training.scenes.performers import Performers


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    data.make_data(folder)
    return load_corpus(folder, False, folder / "material")


def test_new_recordings_are_labelled(corpus):
    for (voice,), hz in (corpus.talkers, data.TALKER_HZ), (corpus.singers, data.SINGER_HZ):
        assert np.abs(cents(voice.hz[10:190], hz)).max() < 10
        assert not voice.hz[210:].any()
    assert np.abs(cents(corpus.notes[0].hz[10:190], data.NOTE_HZ)).max() < 10


def test_a_song_made_from_speech_is_longer_and_has_the_pitch_of_its_labels(corpus):
    song = corpus.songs[0]
    sung = song.hz > 0
    assert sung.sum() > 250
    assert np.nanmedian(np.abs(cents(first_hz(frames_of(song.audio, SOURCE_RATE))[sung], song.hz[sung]))) < 10


@pytest.mark.parametrize("rate", [8000, 16_000])
def test_every_speed_keeps_the_whole_band_and_moves_the_labels(rate):
    canvas, voice = Canvas(rate, 100), Voice(tone(2000, 3, SOURCE_RATE, harmonics=[1]), np.full(300, 2000.0))
    for octaves in np.linspace(-0.7, 0.7, 60):
        audio, hz, _ = canvas.replay(np.random.default_rng(0), voice, octaves)
        assert np.std(audio) == pytest.approx(0.1, rel=0.05)
        assert np.abs(np.fft.rfft(audio)).argmax() == pytest.approx(hz[50], abs=1)


@pytest.mark.parametrize("focus", RECIPES)
def test_every_kind_of_scene_is_sound_and_seeded(corpus, focus):
    mixer = Mixer(corpus, RECIPES[focus][-1], 8000, 400)
    for seed, kind in enumerate(3 * list(RECIPES[focus][-1])):
        scene, again = (mixer.scene(np.random.default_rng(seed), kind) for _ in range(2))
        assert 0 < np.abs(scene.audio).max() <= 1
        assert np.isfinite(scene.hz).all()
        np.testing.assert_array_equal(scene.audio, again.audio)


def test_sources_add_up_to_a_scene_but_for_its_backing(corpus):
    kind = Kind(1, Performers.singer, backing_down_db=(0, 0))
    for backing, least, most in (0, 0, 0.02), (1, 0.5, 2):
        mixer = Mixer(corpus, {"sung": replace(kind, backing=backing)}, 16_000, 300)
        scene = mixer.scene(np.random.default_rng(0))
        assert least <= np.std(scene.audio - scene.sources.sum(axis=0)) / np.std(scene.sources[0]) < most


def test_bands_play_from_start_to_end():
    for band in render_bands(3, sound_font(), np.random.default_rng(0)):
        assert np.std(band[: 6 * SOURCE_RATE].reshape(3, -1), axis=1).min() > 1e-4
