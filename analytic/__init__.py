"""Exact, approximate, bounding and transient solvers for the Markov chain of a scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hysq.lazy import exports

if TYPE_CHECKING:
    from analytic.method import Method
    from analytic.open_chain import Chain, chain
    from analytic.planning.variance import variability
    from analytic.registry import methods
    from analytic.solving import bound, solve

__all__ = ["Chain", "Method", "bound", "chain", "methods", "solve", "variability"]

# Imported on first use, so that `import analytic` does not load numba or pandas.
_HOMES = {
    "Chain": "open_chain",
    "Method": "method",
    "bound": "solving",
    "chain": "open_chain",
    "methods": "registry",
    "solve": "solving",
    "variability": "planning.variance",
}
__getattr__, __dir__ = exports(__name__, _HOMES)
