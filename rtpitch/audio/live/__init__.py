"""Sources that play in real time, and tracking them as they do."""
