"""A whole recording's arrays and summaries, and the formats that save, load and draw them."""
