"""What can happen in a node, and the order of things that happen at the same time."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Tie(IntEnum):
    """Timers that end at the same time fire in this order, and within one kind in the order that they were set.

    So a server is free for a job that arrives just as it finishes, and a job whose turn comes just as its
    patience ends is served.
    """

    SERVICE = 1
    ACTIVATION = 2
    PATIENCE = 3
    POLL = 4
    ZERO_POLL = 5
    BACKOFF = 6
    ARRIVAL = 7


class Kind(IntEnum):
    """The events that a node reports. The last four concern a level, and no job."""

    ADMITTED = 0
    LOST = 1
    STARTED = 2
    SERVED = 3
    FED_BACK = 4
    INTERRUPTED = 5
    RESUBMITTED = 6
    BACKED_OFF = 7
    RETURNED = 8
    ABANDONED = 9
    REQUESTED = 10
    CANCELLED = 11
    ACTIVATED = 12
    DEACTIVATED = 13


NO_JOB = -1


class Event(NamedTuple):
    """One event, and the node's state once all that it set off has happened.

    `kind` is a name such as "admitted" or "activated". `job` numbers the jobs from 0, and is -1 for the
    events of a level. `level` counts from 1.
    """

    time: float
    kind: str
    job: int
    jobs: int
    busy: int
    servers: int
    level: int
    pending: int


#: Events in bulk, with `kind` as its number.
LOG = np.dtype([("time", "f8"), *((name, "i8") for name in Event._fields[1:])])
