"""Stateful signal stages that know nothing of pitch decisions."""
