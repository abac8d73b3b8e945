"""Trains the network that finds note boundaries."""
