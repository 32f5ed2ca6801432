"""Sets solvers against the simulation and against each other, and writes reports."""

from validation.kit import SolverCheck, assert_solver, check_solver
from validation.optimum.optimizing import optimize
from validation.optimum.result import Optimum
from validation.results import SimulationReport, Validation, load
from validation.solvers import Solver, solver
from validation.sweeps.result import Sweep
from validation.sweeps.sweeping import sweep
from validation.validating import simulate, validate

__all__ = [
    "Optimum",
    "SimulationReport",
    "Solver",
    "SolverCheck",
    "Sweep",
    "Validation",
    "assert_solver",
    "check_solver",
    "load",
    "optimize",
    "simulate",
    "solver",
    "sweep",
    "validate",
]
