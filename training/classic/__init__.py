"""How the constants of the five classic methods are fitted. Run `python -m training.classic --help`."""
