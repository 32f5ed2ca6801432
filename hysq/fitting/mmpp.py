"""Markov-modulated Poisson arrivals, by the likelihood of the counts in windows.

The likelihood of single gaps is ruled by the shortest ones, which a queue hardly feels. Counts in windows
of several widths give fits that each see the bursts of one time scale and up.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hysq.fitting.estimate import Estimate, at_rate, generator_rows
from hysq.fitting.hidden_markov import fit_orders
from hysq.fitting.sample import Sample

_MOST_WINDOWS, _FEWEST_WINDOWS = 20_000, 100


def window_widths(sample: Sample) -> list[float]:
    """Up to four widths, evenly spaced in logarithm, from two mean gaps between batches up."""
    finest = max(2 * sample.duration / len(sample.epochs), sample.resolution, sample.duration / _MOST_WINDOWS)
    span = max(sample.duration / _FEWEST_WINDOWS / finest, 1)
    return [finest * step for step in np.geomspace(1, span, min(4, 1 + int(np.log(span) / np.log(2.5))))]


def fit_mmpp(sample: Sample) -> list[Estimate]:
    """Fits for each width of window and each number of phases. A phase lasts as long, on average, as was seen."""
    estimates = []
    for width in window_widths(sample):
        counts = sample.counts(width).astype(float)
        if len(counts) < 4:
            continue
        for fit in fit_orders(counts, np.full(len(counts), width), counts / width):
            rates = np.where(fit.rates < 1e-6 * sample.rate, 0.0, fit.rates)
            arrivals = {"kind": "mmpp", "rates": rates.tolist(), "generator": generator_rows(fit.transition / width)}
            label = f"MMPP, {len(rates)} phases, windows of {width:.3g}"
            estimates.append(Estimate("mmpp", label, at_rate(arrivals, sample.rate), fit.evidence))
    return estimates


def with_burst_length(estimate: Estimate, factor: float) -> Estimate:
    """An MMPP with the same rates and shares of time, whose phases last `factor` times as long."""
    generator = generator_rows(np.array(estimate.arrivals["generator"]) / factor)
    label = f"{estimate.label}, bursts × {factor:.2g}"
    return replace(estimate, label=label, arrivals={**estimate.arrivals, "generator": generator}, evidence=None)
