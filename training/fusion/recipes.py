"""The scenes that teach the network each focus."""

from dataclasses import replace
from functools import partial

from training.scenes.mixer import Kind, Recipe
from training.scenes.performers import Performers as Cast

_speech = partial(Kind, room=0.33, mute=0.06, damage=0.03)
_music = partial(Kind, colour_db=3, unison_is_one=True, least_snr_db=2, room=0.2, noise=0.25, mute=0.06)
_tones = partial(_music, colour_db=0, room=0.12)
_HEADPHONE_LEAK_DB = 25.0, 45.0

ANY: Recipe = {
    "nobody": _speech(1.5, Cast.nobody, noise=1, room=0),
    "talker": _speech(29, Cast.talker, noise=0.78, phone=0.25, machine=0.1),
    "talkers": _speech(24, Cast.talkers, noise=0.42, least_snr_db=-2, phone=0.06, machine=0.03),
    "singer": _music(
        13, Cast.singer, room=0.4, machine=0.42, damage=0.04, backing=0.2, backing_down_db=_HEADPHONE_LEAK_DB
    ),
    "singers": _music(6.5, Cast.singers, spread_db=4.2, room=0.12, noise=0.15, machine=0.05),
    "drone": _music(3, Cast.singer_and_drone, second_down_db=(0, 12.5), room=0.1, noise=0.1),
    "accompanied": _music(1, Cast.singer_and_player),
    "player": _music(4.5, Cast.player, room=0.3, machine=0.15),
    "players": _music(6.5, Cast.players, noise=0.12),
    "tone": _tones(5, Cast.tone, least_snr_db=-3, noise=0.3, machine=0.18, damage=0.2),
    "vowel": _tones(1.5, Cast.vowel, machine=0.3, damage=0.08),
    "tones": _tones(1.5, Cast.tones),
    "held vowels": _tones(2, Cast.held_vowels, noise=0.1, room=0.05),
    "held tones": _tones(1, Cast.held_tones, noise=0.1, room=0.05),
}

# The second half dwells on what the first leaves hard.
ANY_LATER: Recipe = {
    **ANY,
    "talker": replace(ANY["talker"], share=31, room=0.4, machine=0.06),
    "talkers": replace(ANY["talkers"], share=29),
    "singer": replace(ANY["singer"], share=8),
    "singers": replace(ANY["singers"], share=6),
    "drone": replace(ANY["drone"], share=1.5),
    "accompanied": replace(ANY["accompanied"], share=0.5),
    "player": replace(ANY["player"], share=3.5, cast=partial(Cast.player, ringing=True)),
    "players": replace(ANY["players"], share=6.5, cast=partial(Cast.players, ringing=True)),
    "tone": replace(ANY["tone"], share=4, damage=0.3),
    "vowel": replace(ANY["vowel"], share=1),
    "tones": replace(ANY["tones"], unison_is_one=False),
    "held vowels": replace(ANY["held vowels"], share=1),
    "held tones": replace(ANY["held tones"], share=0.7),
    "near harmonics": _tones(0.7, Cast.near_harmonics, noise=0.1, room=0),
    "octave vowels": _tones(1.8, Cast.octave_vowels, noise=0.1, room=0.05, mute=0),
    "softened tone": _tones(1, Cast.softened_tone, noise=0, room=0),
}

ANY_LAST: Recipe = {
    **ANY_LATER,
    "talker": replace(ANY_LATER["talker"], share=29),
    "talkers": replace(ANY_LATER["talkers"], share=31, room=0.45),
    "singers": replace(ANY_LATER["singers"], share=7),
    "octave vowels": replace(ANY_LATER["octave vowels"], share=3.5),
    "near harmonics": replace(ANY_LATER["near harmonics"], share=1.5),
}

VOICE: Recipe = {
    name: replace(kind, voices_only=True, studio=0.55)
    for name, kind in {
        "nobody": replace(ANY["nobody"], share=1.5, machine=0.5),
        "backing": _music(11, Cast.nobody, backing=1, backing_down_db=(0, 0), noise=0.1),
        "talker": replace(ANY["talker"], share=13, noise=0.55, backing=0.3),
        "talkers": replace(ANY["talkers"], share=8),
        "singer": replace(ANY["singer"], share=17, room=0.55, backing=0.25, backing_down_db=(18, 45)),
        "karaoke": _music(35, Cast.singer, backing=1, backing_down_db=(-4, 14), noise=0.08, machine=0.05),
        "singers": replace(ANY["singers"], share=12, backing=0.12, backing_down_db=(3, 25)),
        "vowel": replace(ANY["vowel"], share=3.5, backing=0.4),
        "held vowels": replace(ANY["held vowels"], share=1),
    }.items()
}

# For each stage of training: the recipes of its early and of its late part.
RECIPES = {"general": (ANY, ANY_LATER), "voice": (VOICE, VOICE), "any": (ANY_LAST, ANY_LAST)}
