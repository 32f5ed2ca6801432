"""Sets solvers against the simulation and against each other, and writes reports."""

from typing import TYPE_CHECKING

from validation.fit import Fit, fit_trace
from validation.kit import SolverCheck, assert_solver, check_solver
from validation.optimum.optimizing import optimize
from validation.optimum.result import Optimum
from validation.results import SimulationReport, Validation, load
from validation.solvers import Solver, solver
from validation.sweeps.result import Sweep
from validation.sweeps.sweeping import sweep
from validation.validating import simulate, validate

if TYPE_CHECKING:
    from validation.papers.reproducing import reproduce
    from validation.papers.results import Reproduction
else:

    def __getattr__(name):
        # The papers are imported on first use, so that `import validation` does not load pandas.
        if name not in ("Reproduction", "reproduce"):
            raise AttributeError(f"module 'validation' has no attribute '{name}'")
        from validation.papers import reproducing

        return getattr(reproducing, name)


__all__ = [
    "Fit",
    "Optimum",
    "Reproduction",
    "SimulationReport",
    "Solver",
    "SolverCheck",
    "Sweep",
    "Validation",
    "assert_solver",
    "check_solver",
    "fit_trace",
    "load",
    "optimize",
    "reproduce",
    "simulate",
    "solver",
    "sweep",
    "validate",
]
