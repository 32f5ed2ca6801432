"""The keys that say which file holds a trace and how to read it."""

from __future__ import annotations

from hysq.model import Model, Positive


class TraceFile(Model):
    """A request log. `time`, `count` and `service` name its columns."""

    file: str
    time: str | None = None
    count: str | None = None
    service: str | None = None
    time_scale: Positive = 1.0
    service_scale: Positive = 1.0
