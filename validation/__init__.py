"""Sets solvers against the simulation and against each other, and writes reports."""

from typing import TYPE_CHECKING

from hysq.lazy import exports

if TYPE_CHECKING:
    from validation.fit import Fit, fit_trace
    from validation.kit import SolverCheck, assert_solver, check_solver
    from validation.loading import load
    from validation.optimum.optimizing import optimize
    from validation.optimum.result import Optimum
    from validation.papers.reproducing import reproduce
    from validation.papers.results import Reproduction
    from validation.results import SimulationReport, Validation
    from validation.solvers import Solver, solver
    from validation.sweeps.result import Sweep
    from validation.sweeps.sweeping import sweep
    from validation.validating import simulate, validate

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

# Imported on first use, so that `import validation` does not load numba or pandas.
__getattr__, __dir__ = exports(
    __name__,
    {
        "Fit": "fit",
        "Optimum": "optimum.result",
        "Reproduction": "papers.results",
        "SimulationReport": "results",
        "Solver": "solvers",
        "SolverCheck": "kit",
        "Sweep": "sweeps.result",
        "Validation": "results",
        "assert_solver": "kit",
        "check_solver": "kit",
        "fit_trace": "fit",
        "load": "loading",
        "optimize": "optimum.optimizing",
        "reproduce": "papers.reproducing",
        "simulate": "validating",
        "solver": "solvers",
        "sweep": "sweeps.sweeping",
        "validate": "validating",
    },
)
