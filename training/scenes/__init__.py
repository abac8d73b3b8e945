"""The one scene mixer, for the network, the separation and the classic methods."""
