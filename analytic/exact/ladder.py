"""The chain of single memoryless arrivals, hard thresholds and no delay, laid out level by level.

Level k holds down[k - 1] + 1 to up[k] jobs. It is entered from below at up[k - 1] + 1 and from above at down[k].
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analytic.exact.wide import ZERO, Wides, shares
from analytic.markov.node import Node
from analytic.markov.states import States
from analytic.markov.summary import summarise
from analytic.markov.truncation import planned_size, solve_cut
from hysq import Solution
from hysq.model import Floats, Ints


class Ladder(NamedTuple):
    """Level k holds the states `start[k]` to `start[k + 1]`, entered at `from_below[k]` and `from_above[k]`.

    `birth` and `death` are each state's rates of one job more and one fewer.
    """

    start: Ints
    from_below: Ints
    from_above: Ints
    birth: Floats
    death: Floats


def objections(node: Node) -> list[str]:
    """What the methods for ladders cannot take, beyond the features that they lack."""
    if not node.has_arrivals:
        return ["it needs an arrival rate above 0"]
    return planned_size(node.from_empty()).objections(max_work=np.inf)


def solve_ladder(node: Node, weigh: Callable[[Ladder, Wides], None]) -> Solution:
    """The solution whose probabilities are in proportion to the weights that `weigh` fills in."""
    node = node.from_empty()
    return solve_cut(node, lambda top: _solve(node, top, weigh))


def _solve(node: Node, top: int, weigh: Callable[[Ladder, Wides], None]) -> Solution:
    rules = node.cut(top)
    low, high, servers = rules.low, rules.high, rules.servers
    widths = high - low + 1
    start = np.concatenate([[0], widths.cumsum()])
    origin = start[:-1] - low
    level, jobs = np.repeat(np.arange(len(low)), widths), np.arange(start[-1]) - np.repeat(origin, widths)
    pool = np.repeat(servers, widths)
    busy = np.minimum(jobs, pool)
    serving, reneging = busy * np.repeat(rules.service, widths), (jobs - busy) * rules.patience
    birth = rules.moves.rate[0] * (rules.demand[jobs] if len(rules.demand) else np.ones(len(jobs)))
    from_below = origin + np.concatenate([[0], high[:-1] + 1])
    from_above = origin + np.concatenate([low[1:] - 1, [top]])
    ladder = Ladder(start, from_below, from_above, birth, serving + reneging)

    weights = np.full(len(jobs), ZERO)
    weigh(ladder, weights)
    law = shares(weights)

    arriving, tops, bottoms, steps = law * birth, start[1:-1] - 1, start[1:-1], servers[1:] - servers[:-1]
    pool[tops] = servers[1:]
    totals = {
        "offered_rate": arriving.sum(),
        "admitted_rate": arriving[:-1].sum(),
        "loss_rate": arriving[-1],
        "immediate_rate": arriving[:-1][(jobs < pool)[:-1]].sum(),
        "throughput": (law * serving).sum(),
        "abandon_rate": (law * reneging).sum(),
        "activation_rate": (arriving[tops] * steps).sum(),
        "deactivation_rate": (law[bottoms] * ladder.death[bottoms] * steps).sum(),
    }
    return summarise(node, States(jobs, level, level, busy), law, {name: float(v) for name, v in totals.items()})
