"""A serving process: start-up, workers, threads and compiling."""
