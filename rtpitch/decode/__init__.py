"""From scored states to frames: the Viterbi, refinement and track ids that all methods share."""
