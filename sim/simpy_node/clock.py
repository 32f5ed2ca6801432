"""Timers on a SimPy environment that can be cancelled, and that fire in the order of `Tie`."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Any, cast

import simpy
from simpy.events import EventPriority

from sim.events import Tie

# Between SimPy's urgent (0) and normal (1) priorities. So the node's timers fire after `run(until=...)` has
# stopped, and before a process that submits a job at the same time.
SERVICE, ACTIVATION, PATIENCE, POLL, ZERO_POLL, BACKOFF, ARRIVAL = (cast(EventPriority, tie / 8) for tie in Tie)


class Timer(simpy.Event):
    """Calls `callback(timer)` after `delay`, which may be infinite. `subject` says what it is about."""

    def __init__(
        self, env: simpy.Environment, delay: float, priority: EventPriority, callback: Callable[..., None], subject: Any
    ) -> None:
        # As in simpy.Timeout, the base class is set up by hand, for speed.
        self.env = env
        self.callbacks = [callback]
        self._value = self.subject = subject
        self._ok = True
        if delay < math.inf:
            env.schedule(self, priority, delay)


class Canceller:
    """SimPy keeps a cancelled timer until its time comes. Sweeping them out keeps memory bounded."""

    def __init__(self, env: simpy.Environment) -> None:
        self._agenda = env._queue
        self._since_sweep = 0

    def __call__(self, timer: Timer | None) -> None:
        if timer is None:
            return
        timer.callbacks = []
        timer._value = timer.subject = None
        self._since_sweep += 1
        if self._since_sweep > 1000 + len(self._agenda) // 2:
            self._agenda[:] = [item for item in self._agenda if item[-1].callbacks or type(item[-1]) is not Timer]
            heapq.heapify(self._agenda)
            self._since_sweep = 0
