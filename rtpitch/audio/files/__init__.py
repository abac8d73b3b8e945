"""Decoders for files and pipes."""
