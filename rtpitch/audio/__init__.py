"""Where samples come from: files, pipes, the microphone and the demo."""
