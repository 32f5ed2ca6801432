"""Solves, and optionally simulates, a scenario over a grid of values."""
