"""CPU time, memory and start-up of every method beside its peers. Run `python -m benchmarks.speed --help`."""
