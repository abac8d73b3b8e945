"""Transforms and filterbanks."""
