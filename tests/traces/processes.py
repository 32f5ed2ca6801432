"""Arrival times of known processes."""

import numpy as np


def from_gaps(gaps):
    return np.cumsum(gaps) - gaps[0]


def spells(rng, lengths, rates):
    """Poisson arrivals at `rates[k]` for `lengths[k]`, one spell after another."""
    counts = rng.poisson(lengths * rates)
    starts = np.repeat(np.cumsum(lengths) - lengths, counts)
    times = np.sort(starts + np.repeat(lengths, counts) * rng.random(counts.sum()))
    return times - times[0]
