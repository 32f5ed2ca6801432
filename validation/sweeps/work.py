"""The work at one point: solving and simulating it, wherever that runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import analytic
from hysq import HysqError, Scenario
from sim import Simulation
from sim.options import Options
from sim.results import Record
from validation import comparison
from validation.comparison import Answers
from validation.planning import simulate_planned
from validation.records import MethodRun
from validation.solvers import Solver
from validation.solvers.declaration import of_method
from validation.solvers.failure import describe

#: Our exact methods for the steady state, the best first.
EXACT = [of_method(method) for method in analytic.methods() if method.kind == "exact" and not method.transient]


class Solved(Record):
    """What became of each solver, and its measures. `reference` names our best exact method, if one applies."""

    runs: list[MethodRun]
    measures: dict[str, dict[str, float]]
    reference: str | None


class Findings(NamedTuple):
    """What is known of a point. `trouble` says why a part could not be had."""

    solved: Solved | None = None
    simulation: Simulation | None = None
    trouble: str | None = None


class Plan(NamedTuple):
    """What is done at every point. Without `options` nothing is simulated."""

    solvers: Sequence[Solver]
    timeout: float | None
    options: Options | None

    def is_met_by(self, findings: Findings) -> bool:
        return findings.solved is not None and (self.options is None or findings.simulation is not None)


def complete(plan: Plan, task: tuple[Scenario, Findings]) -> Findings:
    """Do what the point still lacks."""
    scenario, (solved, simulation, _) = task
    try:
        solved = solved or _solve(plan, scenario)
        if plan.options and not simulation:
            simulation = simulate_planned(scenario, plan.options)
            simulation = simulation.model_copy(update={"jobs_distribution": [], "over_time": []})
    except HysqError as error:
        return Findings(solved, None, str(error))
    except Exception as error:  # Even a fault of ours at one point must not cost the others.
        return Findings(solved, None, f"hysq {describe(error)}")
    return Findings(solved, simulation)


def _solve(plan: Plan, scenario: Scenario) -> Solved:
    """As `comparison.gather`, except that a solver may decline, and that installed ones are not looked up anew."""
    outcomes = {solver.name: _run(solver, scenario, plan.timeout) for solver in plan.solvers}
    reference = None
    for solver in EXACT:
        run, measures = outcomes.get(solver.name) or _run(solver, scenario, None)
        if run.status != "skipped":
            outcomes[solver.name] = run, measures
        if run.status == "ran":
            reference = solver.name
            break
    return Solved(
        runs=[run for run, _ in outcomes.values()],
        measures={name: measures for name, (_, measures) in outcomes.items() if measures},
        reference=reference,
    )


def _run(solver: Solver, scenario: Scenario, timeout: float | None) -> tuple[MethodRun, dict[str, float]]:
    answers = Answers(scenario)
    if reasons := solver.objections(scenario) or comparison._run(answers, solver, (), timeout):
        return comparison._record(solver, "skipped", reasons=reasons), {}
    return answers.runs[0], {name: value for _, found in answers.solved for name, value in found.measures.items()}
