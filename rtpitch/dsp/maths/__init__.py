"""Numerical routines for kernels, which cannot call numpy or scipy."""
