"""How the weights of the fusion method are made. Run `python -m training --help`."""
