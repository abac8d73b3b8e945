"""Connections, who may open them, and the plain HTTP answers."""
