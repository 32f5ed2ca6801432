"""Sets solvers against the simulation and against each other, and writes reports."""

from validation.results import SimulationReport, Validation, load
from validation.validating import simulate, validate

__all__ = ["SimulationReport", "Validation", "load", "simulate", "validate"]
