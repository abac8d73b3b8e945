"""What cheap gear does to a recording."""

import io

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import signal

from training.scenes.synthesis import log_uniform

_CODECS = "IMA_ADPCM", "IMA_ADPCM", "MS_ADPCM", "ULAW", "PCM_U8", "GSM610"


def damage(rng: Generator, audio: np.ndarray, rate: int) -> np.ndarray:
    """Clipping, whose harmonics alias at the rate of the recording, or a coarse codec."""
    audio = audio / (np.abs(audio).max() + 1e-9)
    if rng.random() < 0.6:
        recorded_rate = rng.choice([8000, 11_000, 16_000, 16_000, 16_000, 22_000])
        clipped = np.clip(log_uniform(rng, 1.5, 30) * signal.resample_poly(audio, recorded_rate, rate), -1, 1)
        return signal.resample_poly(clipped, rate, recorded_rate)[: len(audio)]
    file = io.BytesIO()
    soundfile.write(file, audio * rng.uniform(0.15, 0.95), rate, str(rng.choice(_CODECS)), format="WAV")
    file.seek(0)
    return soundfile.read(file, len(audio))[0]
