"""The scenes that teach separation. Their voices share a microphone, whose colour would give them away."""

from functools import partial

import numpy as np
from numpy.random import Generator

from training.material.voice import Voice, typical_hz
from training.scenes.mixer import Kind, Recipe
from training.scenes.performers import Performers

_AUDIOBOOK_SHARE = 0.72
_SPEED_OCTAVES = 0.12  # the spread of the speeds at which recordings are played, which makes new talkers
_CANDIDATES = 8  # the nearest in pitch of so many talkers is about as near as another of the same sex
_TWIN_OCTAVES = 0.08, 0.3
_TURN_HOPS = 100, 350


def _group(performers: Performers, rng: Generator) -> list[Voice]:
    """Talkers who were recorded in the same way."""
    corpus = performers.corpus
    return corpus.talkers if corpus.talkers and rng.random() > _AUDIOBOOK_SHARE else corpus.speech


def _pair(performers: Performers, rng: Generator, candidates: int) -> list[Voice]:
    group = _group(performers, rng)
    first, *others = (group[n] for n in rng.choice(len(group), 1 + candidates))
    hz = typical_hz(first.hz)
    second = min(others, key=lambda other: (other.name == first.name, abs(np.log(typical_hz(other.hz) / hz))))
    return [performers.canvas.replay(rng, voice, rng.normal(0, _SPEED_OCTAVES)) for voice in (first, second)]


def _twins(performers: Performers, rng: Generator) -> list[Voice]:
    """One recording at two speeds, so that not even its own room tells them apart."""
    group = _group(performers, rng)
    voice, apart = group[rng.integers(len(group))], rng.uniform(*_TWIN_OCTAVES)
    first = int(rng.integers(len(voice.hz)))
    return [
        performers.canvas.replay(rng, voice, octaves, start)
        for octaves, start in ((apart / 2, first), (-apart / 2, first + len(voice.hz) // 2))
    ]


def _turns(performers: Performers, rng: Generator) -> list[Voice]:
    canvas = performers.canvas
    ends = np.cumsum(rng.integers(*_TURN_HOPS, canvas.hops // _TURN_HOPS[0]))
    talking = np.searchsorted(ends, np.arange(canvas.hops)) % 2
    return [
        Voice(voice.audio * np.repeat(talking == n, canvas.hop), voice.hz * (talking == n), voice.name)
        for n, voice in enumerate(_pair(performers, rng, candidates=1))
    ]


_kind = partial(
    Kind, spread_db=2, colour_db=0, microphone_db=5, least_snr_db=3, room=0.1, noise=0.12, phone=0.03
)

RECIPE: Recipe = {
    "pair": _kind(21, partial(_pair, candidates=1), machine=0.03),
    "alike": _kind(32, partial(_pair, candidates=_CANDIDATES)),
    "twins": _kind(8, _twins),
    "turns": _kind(5, _turns),
    "talker": _kind(8, Performers.talker, room=0.3, noise=0.5, least_snr_db=-3, machine=0.15),
    "singer": _kind(4, Performers.singer, room=0.5, noise=0.4, machine=0.4),
    "karaoke": _kind(14, Performers.singer, room=0.2, backing=1, backing_down_db=(-4, 8), voices_only=True),
    "singers": _kind(2, Performers.singers),
    "players": _kind(1, Performers.players),
    "tone": _kind(1.5, Performers.tone, microphone_db=0, noise=0.4),
    "tones": _kind(2, Performers.tones, microphone_db=0),
    "held tones": _kind(1, Performers.held_tones, microphone_db=0),
    "nobody": _kind(0.5, Performers.nobody, noise=1, room=0),
}
