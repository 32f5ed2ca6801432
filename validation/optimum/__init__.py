"""The best thresholds, set against the scenario's own and a fixed pool, and confirmed by simulation."""
