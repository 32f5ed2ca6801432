"""Arrival times in the forms that the estimators need."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hysq.model import Floats, Ints

_STRETCHES, _STRETCH_GAPS = 20, 2000


class Sample:
    """Sorted times from 0, at least two of them distinct. Jobs with the same time form a batch.

    Below `resolution` the times say nothing, as where they were spread over intervals.
    """

    def __init__(self, times: Floats, resolution: float = 0.0) -> None:
        self.times, self.resolution = times, resolution
        starts = np.flatnonzero(np.diff(times, prepend=-1.0))
        self.epochs: Floats = times[starts]
        self.sizes: Ints = np.diff(starts, append=len(times))
        #: The time observed: from the first batch to one mean gap after the last.
        self.duration = float(times[-1]) * len(starts) / (len(starts) - 1)
        self.rate = len(times) / self.duration

    @property
    def batched(self) -> bool:
        """Whether ties are common enough to model: more than 1 job in 100."""
        return 100 * (len(self.times) - len(self.epochs)) > len(self.times)

    @cached_property
    def gaps(self) -> Floats:
        """The gaps between batches, in order; of a long trace, evenly spaced stretches of them."""
        gaps = np.diff(self.epochs)
        if len(gaps) <= _STRETCHES * _STRETCH_GAPS:
            return gaps
        starts = np.linspace(0, len(gaps) - _STRETCH_GAPS, _STRETCHES).astype(int)
        return np.concatenate([gaps[start : start + _STRETCH_GAPS] for start in starts])

    def counts(self, width: float) -> Ints:
        """Jobs in each whole window of this width."""
        edges = width * np.arange(int(self.duration / width) + 1)
        return np.diff(np.searchsorted(self.times, edges))

    def statistics(self) -> dict[str, float]:
        """Size, rate, and the squared coefficient of variation and lag-1 correlation of the gaps between jobs."""
        gaps = np.diff(self.times)
        centred = gaps / gaps.mean() - 1
        scv = float(centred @ centred) / len(gaps)
        lag1 = float(centred[1:] @ centred[:-1]) / len(gaps) / scv if scv > 1e-12 else 0.0
        return {"jobs": len(self.times), "duration": self.duration, "rate": self.rate, "gap_scv": scv, "gap_lag1": lag1}
