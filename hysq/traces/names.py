"""What a column's name says about its contents."""

from __future__ import annotations

import re
import unicodedata

_TIMES = {"time", "times", "timestamp", "timestamps", "ts", "t", "date", "datetime", "epoch", "unixtime", "when"}
_ARRIVALS = {"arrival", "arrived", "submit", "submitted", "received"}
_STARTS = {"start", "started", "created", "begin", "offset"}
_GAPS = {"gap", "gaps", "interarrival", "interarrivals", "iat", "delta", "dt"}
_DURATIONS = {"service", "response", "duration", "latency", "wait", "processing", "exec", "execution", "run", "taken"}
_COUNTS = {"count", "counts", "requests", "arrivals", "hits", "jobs", "invocations", "calls", "queries", "events"}
_AROUND_COUNTS = {"request", "arrival", "job", "num", "number", "of", "n", "total", "per", "minute", "hour", "interval"}
_UNITS = {"s", "sec", "secs", "second", "seconds", "ms", "millis", "milliseconds", "us", "ns", "min", "minutes", "utc"}


def words(name: str) -> list[str]:
    """A name's words in lower case, whether it is written in snake case, in camel case or with spaces."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def same_name(one: str, other: str) -> bool:
    """Equal but for letter case, spaces and punctuation."""
    return "".join(words(one)) == "".join(words(other)) != ""


def names_gaps(name: str) -> bool:
    return bool(_GAPS & set(words(name))) or "interarrival" in "".join(words(name))


def names_counts(name: str) -> bool:
    """True for `requests` and `request_count`, but not for `token_count`."""
    parts = set(words(name))
    return bool(parts & _COUNTS) and parts <= _COUNTS | _AROUND_COUNTS


def time_rank(name: str) -> int:
    """3 for a name that means the arrival time, 2 for some time, 1 for gaps or a bare unit, and 0 for any other."""
    parts = set(words(name))
    if names_gaps(name):
        return 1
    if parts & _DURATIONS or names_counts(name):
        return 0
    if parts & _ARRIVALS or (parts & _TIMES and parts <= _TIMES | _UNITS | {"stamp", "unix"}):
        return 3
    if parts & (_TIMES | _STARTS):
        return 2
    return int(bool(parts) and parts <= _UNITS | {"minute", "hour"})
