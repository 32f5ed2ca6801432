"""The exact search for ladders, built on `cycles`."""

from __future__ import annotations

from collections import Counter

import numpy as np

from analytic import registry
from analytic.markov.states import States
from analytic.markov.summary import state_rewards
from analytic.markov.truncation import proven_cut
from analytic.search.cycles import Rates, least_cycle
from analytic.search.goal import Goal, Weights, totals
from analytic.search.space import Candidate, Space
from analytic.search.trials import Trials

#: A proof shows that no candidate is better by more than this share.
TOLERANCE = 1e-9
#: Levels × (ceiling + 1)² × block choices, and the states of all levels together.
MAX_CELLS, _MAX_STATES = 2e7, 4e6
_MOST_ROUNDS, _PRICES = 200, 10


class Programme:
    """Minimises a weighted sum of long-run totals over the whole space. Every candidate that it names is solved."""

    def __init__(self, trials: Trials, space: Space, pools: list[tuple[int, ...]], top: int) -> None:
        self._trials, self._pools, self._top = trials, pools, top
        self._tied = np.array([space.tied(up) if space.tie else -1 for up in range(space.ceiling + 1)])

    @classmethod
    def of(cls, trials: Trials, space: Space, servers: tuple[int, ...] | None = None) -> Programme | None:
        """For all the block choices or for one. None unless the node is a ladder, and small enough."""
        node, levels = trials.node, space.steps + 1
        cells = levels * max(space.ceiling + 1, 100) ** 2 * (1 if servers else space.block_choices)
        if registry.named("closed-form").unsupported(node.used) or not node.has_arrivals or cells > MAX_CELLS:
            return None
        highest = trials.node_of(space.nearest(space.highest, space.highest, space.servers))
        top = node.limit or (proven_cut(highest) or [0])[0]
        if not 0 < top * levels <= _MAX_STATES:
            return None
        return cls(trials, space, [servers] if servers else list(space.pools()), top)

    def reaches(self, weights: Weights) -> bool | None:
        """Whether some candidate brings the sum below 0. None if the sum holds a total that is not covered."""
        if "immediate_rate" in weights:
            return None
        return any(self._below(weights, servers, 0.0) for servers in self._pools)

    def minimise(self, weights: Weights, start: Candidate, tolerance: float = TOLERANCE) -> tuple[Candidate, bool]:
        """The best candidate, and whether that is proven.

        A candidate's mean is below g exactly if its cycle earns less than 0 with g taken off the reward rate. So g
        is set just under the best mean known (Dinkelbach's method), until no cycle does. A long cycle can win with
        hardly a lower mean, so every other round halves the range in which the least mean can lie.
        """
        best, value, proven = start, self._mean(weights, start), True
        for servers in self._pools:
            floor = float(self._rates(weights, servers).reward.min())
            for turn in range(_MOST_ROUNDS):
                edge = value - tolerance * max(abs(value), abs(weights.get("time", 0.0))) - 1e-290
                aim = min((floor + value) / 2, edge) if turn > 3 and turn % 2 else edge
                found = self._below(weights, servers, aim)
                if found and (mean := self._mean(weights, found)) < value:
                    best, value = found, mean
                elif aim == edge:
                    proven &= found is None
                    break
                else:
                    floor = aim
            else:
                proven = False
        return best, proven

    def approach(self, goal: Goal, weights: Weights, start: Candidate) -> None:
        """Put a price on each limit that is missed, and adjust the prices. This gives good starts, and no proof."""
        scenario, size = self._trials.node.scenario, abs(self._mean(weights, start)) or 1.0
        sums = [limit.weights(scenario) for limit in goal.limits]
        covered = [(limit, s) for limit, s in zip(goal.limits, sums, strict=True) if "immediate_rate" not in s]
        prices, strides, missed = [0.0] * len(covered), [4.0] * len(covered), [True] * len(covered)
        for _ in range(_PRICES * bool(covered)):
            priced, near = Counter(weights), totals(self._trials(start))
            for i, (limit, terms) in enumerate(covered):
                misses = limit.miss(near) > 0
                if prices[i]:
                    strides[i] **= 0.5 if misses != missed[i] or strides[i] < 4 else 1.0
                    prices[i] *= strides[i] if misses else 1 / strides[i]
                elif misses:
                    scale = sum(abs(weight) * near[name] for name, weight in terms.items())
                    prices[i] = size / max(
                        min(scale, limit.bound * scale / (near[limit.measure] or 1) or scale), 1e-200
                    )
                missed[i] = misses
                priced.update({name: prices[i] * weight for name, weight in terms.items()})
            start, _ = self.minimise(dict(priced), start, 1e-4)

    def _mean(self, weights: Weights, candidate: Candidate) -> float:
        values = totals(self._trials(candidate))
        return sum(weight * values[name] for name, weight in weights.items() if weight)

    def _below(self, weights: Weights, servers: tuple[int, ...], aim: float) -> Candidate | None:
        rates = self._rates(weights, servers)
        up, down, negative = least_cycle(rates._replace(reward=rates.reward - aim), self._tied)
        candidate = Candidate(up, down, servers)
        self._trials(candidate)
        return candidate if negative else None

    def _rates(self, weights: Weights, servers: tuple[int, ...]) -> Rates:
        node = self._trials.node
        rules, pool = node.cut(self._top), np.array(servers)[:, None]
        level, jobs = np.indices((len(servers), self._top + 1))
        busy = np.minimum(jobs, pool)
        offered = rules.moves.rate[0] * (rules.demand if len(rules.demand) else np.ones(self._top + 1))
        birth = np.append(offered[:-1], 0.0)
        serving, reneging = busy * rules.service[:, None], (jobs - busy) * rules.patience
        rewards = state_rewards(node, States(jobs, level, level, busy)) | {
            "mean_servers": pool,
            "offered_rate": offered,
            "admitted_rate": birth,
            "loss_rate": (offered - birth) * (node.limit is not None),
            "throughput": serving,
            "abandon_rate": reneging,
            "time": np.ones(1),
        }
        reward = sum((weights.get(name, 0.0) * rate for name, rate in rewards.items()), np.zeros(jobs.shape))
        per_server = weights.get("activation_rate", 0.0) + weights.get("deactivation_rate", 0.0)
        return Rates(birth, serving + reneging, reward, per_server * np.diff(servers).astype(float))
