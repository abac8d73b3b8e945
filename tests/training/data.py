"""A tiny data folder, with one of everything on each side of the split."""

import numpy as np
import soundfile

from benchmarks.split import is_held_out
from tests.support import tone

RATE = 16_000
SPEECH_HZ, TALKER_HZ, SINGER_HZ, NOTE_HZ = 150, 260, 330, 220


def make_data(folder):
    rng = np.random.default_rng(0)

    def write(name, audio):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        opus = {"format": "OGG", "subtype": "OPUS"} if name.endswith(".opus") else {}
        soundfile.write(folder / name, audio, RATE, **opus)

    def phrase(hz):
        return np.r_[tone(hz, 2, RATE), np.zeros(RATE)]

    for side in False, True:
        person, noise, room = (
            next(name for name in map(pattern.format, range(99)) if is_held_out(name) == side)
            for pattern in ("{}", "rain-{}.ogg", "{}.flac")
        )
        write(f"speech/{person}-1.flac", phrase(SPEECH_HZ))
        np.savetxt(folder / f"speech/{person}-1.f0", np.repeat([SPEECH_HZ, 0], [200, 100]))
        write(f"talkers/{person}.opus", phrase(TALKER_HZ))
        write(f"singing/solfege/{person}.opus", phrase(SINGER_HZ))
        write(f"instruments/{person}/horn_m057_A3.opus", phrase(NOTE_HZ))
        write(f"noise/{noise}", rng.normal(0, 0.1, RATE))
        write(f"rooms/{room}", np.r_[0.9, rng.normal(0, 0.01, 999)])
