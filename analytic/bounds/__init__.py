"""Simpler models whose measures lie on a known side of the true ones."""
