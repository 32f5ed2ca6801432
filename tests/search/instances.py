"""Random optimisation problems that are small enough to enumerate."""

import random
from contextlib import suppress
from typing import NamedTuple

import analytic
import hysq
from analytic.search.goal import Goal, parse_limits
from analytic.search.objectives import objective_of
from analytic.search.space import Space
from tests.support import exponential

LADDERS = ("plain", "reneging", "finite-source")
KINDS = (*LADDERS, "delay", "batches", "bursty", "mixed")


class Instance(NamedTuple):
    kind: str
    scenario: hysq.Scenario
    space: Space
    goal: Goal


def random_scenario(draw, kind, levels, capacity):
    servers = [draw.choice([0, 1, 1, 1, 2, 3])]
    while len(servers) < levels:
        servers.append(servers[-1] + draw.randint(1, 3))
    rate = servers[-1] * draw.uniform(0.15, 1.1)
    spread = lambda low, high: low * (high / low) ** draw.random()  # noqa: E731
    cost = {"holding": spread(0.2, 3), "server": spread(0.5, 10), "activation": spread(0.2, 40)}
    cost |= {"deactivation": draw.choice([0, 2]), "loss": draw.choice([0, spread(2, 200), spread(2, 200)])}
    data = {
        "capacity": capacity,
        "arrivals": {"kind": "poisson", "rate": rate},
        "service": {"time": exponential(1.0)},
        "scaling": {"servers": servers, "up": list(range(1, levels)), "down": list(range(levels - 1))},
        "cost": cost,
    }
    if draw.random() < 0.2:
        data["scaling"]["speed"] = [0.93**level for level in range(levels)]
    if kind == "finite-source":
        data["arrivals"] = {"kind": kind, "sources": capacity + 3, "rate": 1.5 * rate / capacity}
    if kind == "bursty":
        generator = [[-0.1, 0.1], [0.3, -0.3]]
        data["arrivals"] = {"kind": "mmpp", "rates": [0.5 * rate, 2.5 * rate], "generator": generator}
    if kind in ("batches", "mixed"):
        data["arrivals"] |= {"rate": rate / 2.5, "batch": {"sizes": [1, 2, draw.randint(3, 6)]}}
    if kind in ("delay", "mixed"):
        data["scaling"]["delay"] = exponential(spread(0.2, 8))
    if kind in ("reneging", "mixed"):
        data["reneging"] = {"patience": exponential(spread(0.5, 20))}
        cost["abandonment"] = spread(1, 50)
    return hysq.Scenario.from_dict(data)


def instance(seed, kinds=KINDS, capacities=((40, 90), (11, 16), (9, 11), (9, 10))):
    """Half have limits, which some random thresholds just meet. `capacities` are ranges for 2, 3, ... levels."""
    draw = random.Random(seed)
    kind, steps = draw.choice(kinds), draw.choice([1, 2, 2, 2, 3, 3, 4])
    variant = draw.choice(["", "", "", "", "", "blend", "tie", "blocks"])
    capacity = draw.randint(*capacities[steps - 1])
    capacity = {"tie": capacity * 2, "blocks": max(capacity // 2, steps + 2)}.get(variant, capacity)
    scenario = random_scenario(draw, kind, steps + 1, capacity)
    blend = draw.uniform(0.1, 0.9) if variant == "blend" and scenario.scaling.servers[0] else None
    objective = objective_of(scenario, None)
    if blend and capacity > 2 * scenario.scaling.servers[0] + 2:
        with suppress(hysq.InputError):  # A blend needs a top level that responds faster than the first.
            objective = objective_of(scenario, blend)
    space = Space(scenario, tie=0.8 if variant == "tie" else None, blocks=variant == "blocks")
    limits = []
    if draw.random() < 0.5:
        up = sorted(draw.randint(0, capacity * 2 // 3) for _ in range(steps))
        some = space.nearest(up, [draw.randint(0, value) for value in up], space.servers)
        measures = analytic.solve(scenario.replace(some.changes)).measures
        names = ["mean_response", "mean_response", "loss_probability", "mean_servers", "activation_rate"]
        limits = [f"{name} <= {measures[name] * 1.001}" for name in draw.sample(names, draw.choice([1, 1, 2]))]
    return Instance(kind, scenario, space, Goal(objective, parse_limits(limits, scenario)))
