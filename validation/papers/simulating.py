"""Sets a paper's methods against the simulator, with one significance level for all its cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from sim.options import Options
from sim.paths import compare_engines
from sim.results import Record
from validation.comparison import gather
from validation.conclusion import Outcome, conclude
from validation.papers.experiment import Cell, Probe
from validation.planning import simulate_planned
from validation.records import Row
from validation.solvers import resolve
from validation.verdicts import Standard, count_comparisons


class SimulatedCase(Record):
    """One case, judged as `hysq validate` would, by the standard of the whole reproduction."""

    where: dict[str, Cell]
    verdict: Outcome
    summary: str
    findings: list[str]
    jobs: int
    rows: list[Row] = Field(repr=False)
    scenario: dict[str, Any] = Field(repr=False)

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.where.items())


def simulate_probes(probes: Sequence[Probe], options: Options, margin: float, shares: int) -> list[SimulatedCase]:
    """These probes get one of `shares` equal parts of the significance level. The first also checks the engines."""
    runs = []
    for done, ((_, scenario), methods, at) in enumerate(probes):
        if options.progress:
            options.progress("simulating", done, len(probes))
        answers = gather(scenario, [resolve(method) for method in methods], at)
        runs.append((answers, simulate_planned(scenario, replace(options, at=at, progress=None))))
    standard = Standard(margin, shares * count_comparisons((run, answers.measures) for answers, run in runs))

    cases: list[SimulatedCase] = []
    for (case, _, _), (answers, simulation) in zip(probes, runs, strict=True):
        rows = answers.rows(simulation, standard)
        engines = None if cases else compare_engines(case.scenario, simulation)
        conclusion = conclude(rows, answers.runs, simulation, engines, margin)
        described = {"where": case.where, "jobs": simulation.jobs, "scenario": case.scenario.to_dict()}
        cases.append(SimulatedCase.model_validate({**described, **conclusion._asdict(), "rows": rows}))
    return cases
