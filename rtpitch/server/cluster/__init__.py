"""Channels shared between workers and between servers."""
