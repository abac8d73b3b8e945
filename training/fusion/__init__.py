"""Training and calibration of the fusion network."""
