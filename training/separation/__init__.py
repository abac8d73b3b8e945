"""How the weights of `rtpitch.casa` are made."""
