"""Exact, approximate, bounding and transient solvers for the Markov chain of a scenario."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analytic' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"analytic.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
