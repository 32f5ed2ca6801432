"""The trade-off between servers and response time."""

from __future__ import annotations

from collections.abc import Mapping

from analytic.search.goal import Goal, Measures, Objective
from analytic.search.heuristic import LocalSearch
from analytic.search.programme import Programme
from analytic.search.space import Candidate, Space
from analytic.search.trials import Trials

#: Weights on response time, where a weight of 1 makes a share of it worth the same share of the servers.
_WEIGHTS = (1.0, 0.3, 3.0, 0.1, 10.0, 0.03, 100.0, 0.005)


def trace_trade_off(
    trials: Trials, space: Space, programme: Programme | None, around: Candidate, allowance: float
) -> None:
    """Solve good candidates for a range of weights, on both sides of the one given."""
    near = trials(around)
    if not near.get("mean_response"):
        return
    for weight in _WEIGHTS:
        terms = {"mean_servers": 1.0, "mean_response": weight * near["mean_servers"] / near["mean_response"]}
        goal = Goal(Objective("trade-off", terms))
        if programme and 3 * len(_WEIGHTS) * programme.price < allowance:
            programme.minimise(goal.objective.weights(near), trials.best(goal), 1e-2)
        else:
            LocalSearch(space, goal, trials, trials.meter(allowance / len(_WEIGHTS))).polish(trials.best(goal))


def frontier(solved: Mapping[Candidate, Measures], most: int = 100) -> list[Candidate]:
    """The candidates that no other beats on both counts, in rising order of servers and thinned to about `most`."""
    places = sorted((m["mean_servers"], m["mean_response"], c) for c, m in solved.items() if "mean_response" in m)
    edge = places[:1]
    for place in places:
        if place[1] < edge[-1][1]:
            edge.append(place)
    kept = edge[:1]
    for place in edge[1:]:
        across = (place[0] - kept[-1][0]) / (edge[-1][0] - edge[0][0] or 1)
        along = (kept[-1][1] - place[1]) / (edge[0][1] - edge[-1][1]) if place[1] > 0.9 * kept[-1][1] else 1
        if across + along > 2 / most or place is edge[-1]:
            kept.append(place)
    return [candidate for _, _, candidate in kept]
