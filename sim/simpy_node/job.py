"""One job and its own clock."""

from __future__ import annotations

import simpy

from sim.simpy_node.clock import Timer


class Job:
    """A job that was offered to a node.

    `done` is a SimPy event whose value is "served", "lost" or "abandoned". `arrived` is the time of its
    offer, `work` its present amount of work, and `waited` the time that it has spent in the queue.
    """

    __slots__ = ("arrived", "done", "draining", "fresh", "left", "number", "since", "timer", "waited", "work")

    def __init__(self, number: int, now: float, work: float) -> None:
        self.number = number
        self.arrived = self.since = now
        self.work = self.left = work
        self.waited = 0.0
        self.fresh = True
        self.draining = False
        self.timer: Timer | None = None
        self.done: simpy.Event | None = None
