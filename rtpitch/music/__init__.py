"""From frames to notes: their boundaries, centres and vibrato, and MIDI."""
