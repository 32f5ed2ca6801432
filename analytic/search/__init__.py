"""Finds the hard thresholds, and optionally the block sizes, of least cost."""
