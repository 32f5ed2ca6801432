"""The policies that an optimisation compares."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import analytic
from analytic.search.goal import Goal
from analytic.search.objectives import fixed_pool
from hysq import HysqError, Scenario
from sim.results import Record
from validation.context import printable

#: Every size of fixed pool is tried, up to this many servers.
MOST_POOLS = 1000


class Policy(Record):
    """Levels and thresholds with their exact measures. `value` is the objective, and `missed` lists limits."""

    servers: list[int]
    up: Any
    down: Any
    value: float | None
    missed: list[str]
    measures: dict[str, float]

    @classmethod
    def of(cls, scaling: Mapping[str, Any], measures: Mapping[str, float], goal: Goal) -> Policy:
        value = goal.objective.of(measures)
        return cls(
            servers=scaling["servers"],
            up=_listed(scaling.get("up", [])),
            down=_listed(scaling.get("down", [])),
            value=value if value < float("inf") else None,
            missed=[str(limit) for limit in goal.limits if limit.miss(measures)],
            measures=dict(measures),
        )

    @property
    def eligible(self) -> bool:
        return not self.missed and self.value is not None


def _listed(thresholds: Any) -> Any:
    return printable(thresholds) if callable(thresholds) else list(thresholds)


def solved(scenario: Scenario, goal: Goal) -> Policy:
    return Policy.of(scenario.to_dict()["scaling"], analytic.solve(scenario).measures, goal)


def fixed_pools(scenario: Scenario, goal: Goal) -> tuple[list[Policy], list[str]]:
    """The stable pools of every size up to the top level's, and a note if only the levels' own sizes were tried."""
    scaling = scenario.scaling
    by_level = len(set(scaling.speeds)) > 1 or scenario.service.rate is not None
    sizes, notes = [(count, 0) for count in range(1, min(scaling.servers[-1], MOST_POOLS) + 1)], []
    if by_level or scaling.servers[-1] > MOST_POOLS:
        sizes = [(count, level) for level, count in enumerate(scaling.servers) if count]
        why = "the speed is known only there" if by_level else f"the top level has over {MOST_POOLS:,} servers"
        notes = [f"Fixed pools were tried only at the levels' own sizes, since {why}."]
    pools = []
    for count, level in sizes:
        with suppress(HysqError):
            pools.append(solved(fixed_pool(scenario, count, level), goal))
    return pools, notes
