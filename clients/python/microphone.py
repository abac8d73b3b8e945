"""Print the notes that the microphone hears. This needs no server."""

from rtpitch.client import microphone
from rtpitch.notes import nearest_note

for frame in microphone():
    if frame.pitches and frame.index % 10 == 0:
        print(f"{frame.time:.1f} s", *(nearest_note(pitch.hz).name for pitch in frame.pitches), flush=True)
