"""A small, correct solver that shares no code with hysq's, and the mistakes that can be planted in it."""

from collections import Counter, defaultdict

import numpy as np

SUPPORTS = [
    "finite-capacity",
    "thresholds",
    "blocks",
    "soft-thresholds",
    "scale-to-zero",
    "speed",
    "delay",
    "reserved",
    "finite-source",
    "batches",
    "whole-admission",
    "feedback",
    "reneging",
    "resubmission",
]


def chance(threshold, jobs, sign):
    """The probability that a threshold fires: upward for sign 1, downward for sign -1."""
    table = {threshold: 1.0} if isinstance(threshold, int) else threshold
    reached = [count for count in table if sign * jobs >= sign * count]
    return table[max(reached, key=lambda count: sign * count)] if reached else 0.0


class Reference:
    """The chain on (jobs, active level, target level), solved densely. Each rule is a method that a test can bend."""

    def __init__(self, scenario):
        self.scenario, self.scaling, self.arrivals = scenario, scenario.scaling, scenario.arrivals
        if scenario.most_jobs is None:
            raise NotImplementedError("the queue is unlimited")
        self.room = scenario.capacity or 10**9

    def arrival_rate(self, jobs):
        sources = getattr(self.arrivals, "sources", None)
        return self.arrivals.rate * (1 if sources is None else max(sources - jobs, 0))

    def usable(self, active, target):
        return max(self.scaling.servers[active] - self.scaling.reserved * (target > active), 0)

    def service_rate(self, busy, active, target):
        service = self.scenario.service
        return busy * self.scaling.speeds[active] * (1 - service.feedback) / service.time.mean

    def abandon_rate(self, jobs, busy):
        reneging = self.scenario.reneging
        return (jobs - busy) * (1 - reneging.resubmit) / reneging.patience.mean if reneging else 0.0

    def activation_rate(self, pending):
        return pending / self.scaling.delay.mean

    def delayed(self):
        return self.scaling.delay is not None

    def rises(self, found, active, target, place_in_batch):
        return chance(self.scaling.up[target], found, 1)

    def falls(self, left, target, served):
        return chance(self.scaling.down[target - 1], left, -1)

    def lowered(self, active, target):
        return min(active, target - 1), target - 1

    def admitted(self, jobs, size):
        fits = min(size, self.room - jobs)
        return 0 if fits < size and self.arrivals.admission == "whole" else fits

    def lost(self, size, admitted):
        return size - admitted

    def switched(self, level, other):
        return self.scaling.servers[other] - self.scaling.servers[level]

    def response(self, means):
        return means["mean_jobs"] / (means["throughput"] + means["abandon_rate"])

    def after_batch(self, jobs, active, target, count):
        law = {(active, target): 1.0}
        for place in range(count):
            law, before = defaultdict(float), law
            for (level, goal), p in before.items():
                q = self.rises(jobs + place, level, goal, place) if goal + 1 < self.scaling.levels else 0.0
                law[level, goal] += p * (1 - q)
                law[level if self.delayed() else goal + 1, goal + 1] += p * q
            law = {levels: p for levels, p in law.items() if p}
        return law

    def step(self, jobs, active, target):
        """The moves out of a state, and what it adds to each measure."""
        busy = min(jobs, self.usable(active, target))
        served, gone = self.service_rate(busy, active, target), self.abandon_rate(jobs, busy)
        moves, adds = Counter(), Counter(throughput=served, abandon_rate=gone, mean_jobs=jobs, mean_busy=busy)
        adds.update(mean_waiting=jobs - busy, mean_servers=self.scaling.servers[active], mean_pending=target - active)
        adds.update(empty_probability=jobs == 0, full_probability=jobs == self.room)
        for size, share in zip(*(part.tolist() for part in self.arrivals.batch_law.law()), strict=True):
            rate, count = self.arrival_rate(jobs) * share, self.admitted(jobs, size)
            adds.update(offered_rate=rate * size, loss_rate=rate * self.lost(size, count))
            for levels, p in self.after_batch(jobs, active, target, count).items():
                moves[jobs + count, *levels] += rate * p
        for rate, was_served in ((served, True), (gone, False)):
            p = self.falls(jobs - 1, target, was_served) if target else 0.0
            moves[(0, 0, 0) if jobs == 1 else (jobs - 1, active, target)] += rate * (1 - p)
            moves[(0, 0, 0) if jobs == 1 else (jobs - 1, *self.lowered(active, target))] += rate * p
        if target > active:
            moves[jobs, active + 1, target] += self.activation_rate(target - active)
        moves = {state: rate for state, rate in moves.items() if rate}
        adds["activation_rate"] = sum(r * self.switched(active, to[1]) for to, r in moves.items() if to[1] > active)
        return moves, adds

    def solve(self):
        states, steps = [(0, 0, 0)], {}
        for state in states:
            steps[state] = self.step(*state)
            states += [other for other in steps[state][0] if other not in steps and other not in states[len(steps) :]]
        index = {state: row for row, state in enumerate(states)}
        flows = np.zeros((len(states), len(states)))
        for state, (moves, _) in steps.items():
            for other, rate in moves.items():
                flows[index[other], index[state]] += rate
        flows -= np.diag(flows.sum(axis=0))
        flows[-1] = 1
        law = np.linalg.solve(flows, np.eye(len(states))[-1])
        means = {name: law @ [steps[state][1][name] for state in states] for name in steps[0, 0, 0][1]}
        return means | {
            "loss_probability": means["loss_rate"] / means["offered_rate"],
            "mean_response": self.response(means),
        }


def solve(scenario):
    return Reference(scenario).solve()
