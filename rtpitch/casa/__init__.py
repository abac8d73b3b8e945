"""Computational auditory scene analysis: masks for each pitch, grouping into voices, and separated audio."""
