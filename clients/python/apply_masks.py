"""Separate our own copy of a recording with the masks of a server that plays it.

rtpitch serve --source talk.wav
python apply_masks.py talk.wav [URL]        writes voice1.wav and voice2.wav
"""

import sys

import numpy as np
import soundfile

from rtpitch.client import Event, Hello, listen

audio, rate = soundfile.read(sys.argv[1], always_2d=True)
url = sys.argv[2] if len(sys.argv) > 2 else "ws://127.0.0.1:8765"

half = round(0.025 * rate)
window = np.hanning(2 * half + 1)[:-1]
bins_hz = np.fft.rfftfreq(2 * half, 1 / rate)
padded = np.pad(audio.mean(axis=1), half)
voices = np.zeros((2, len(padded)))
centres_hz: list[float] = []


def on_event(event: Event) -> None:
    if isinstance(event, Hello) and event.centres_hz:
        centres_hz[:] = event.centres_hz


for frame in listen(url, masks=True, until_end=True, on_event=on_event):
    # The index alone places a frame, so delay and lost frames cannot shift the masks.
    centre = frame.index * rate // 100
    span = slice(centre, centre + 2 * half)  # the padding moves this back by half a window
    spectrum = np.fft.rfft(window * padded[span])
    for pitch in frame.pitches:
        if pitch.voice and pitch.mask is not None:
            gains = np.interp(bins_hz, centres_hz, pitch.mask)
            voices[pitch.voice - 1, span] += window * np.fft.irfft(gains * spectrum)

overlap = np.sum(window**2) * 100 / rate
for number, voice in enumerate(voices[:, half:-half] / overlap, 1):
    soundfile.write(f"voice{number}.wav", voice, rate, subtype="FLOAT")
