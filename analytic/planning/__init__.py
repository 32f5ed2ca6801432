"""How noisy and how slow a node is, for planning its simulation."""
