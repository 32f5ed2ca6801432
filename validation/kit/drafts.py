"""Scenarios as plain data that can be edited, before they are checked."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from hysq import InputError, Scenario

Draft = dict[str, Any]
Place = tuple[str | int, ...]

_RATES = {"rate", "rates", "generator", "d0", "d"}
_TIMES = {"mean", "value", "values", "low", "high", "period", "up_window", "down_window", "zero_period", "zero_after"}


def exponential(rate: float) -> Draft:
    return {"kind": "exponential", "rate": rate}


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def built(draft: Draft) -> Scenario | None:
    """The scenario, or None if an edit has made the draft invalid."""
    try:
        return Scenario.from_dict(_mended(draft))
    except InputError:
        return None


def numbers(data: Any, place: Place = ()) -> Iterator[tuple[Place, float]]:
    """Every number in a draft, with the keys and indices that lead to it."""
    if isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            if key != "format":
                yield from numbers(item, (*place, key))
    elif isinstance(data, int | float):
        yield place, data


def changed(draft: Draft, changes: dict[Place, Any]) -> Draft:
    """A copy with other values at these places. None removes a key."""
    copy = deepcopy(draft)
    for (*path, last), value in changes.items():
        table: Any = copy
        for step in path:
            table = table[step]
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return copy


def quickened(draft: Draft, factor: float, table: str | None = None, digits: int = 12) -> Draft:
    """A copy in which everything, or all that one table describes, happens `factor` times as fast."""
    changes: dict[Place, Any] = {}
    for place, value in numbers(draft):
        key = [step for step in place if isinstance(step, str)][-1]
        # A renewal process with a rate takes only its shape from its gaps.
        shape_only = place[:2] == ("arrivals", "interarrival") and "rate" in draft["arrivals"]
        if table in (None, place[0]) and key in _RATES | _TIMES and not shape_only:
            changes[place] = rounded(value * factor if key in _RATES else value / factor, digits)
    return changed(draft, changes)


def shifted(threshold: Any, jobs: int) -> Any:
    """A hard or soft threshold moved up by so many jobs."""
    if isinstance(threshold, dict):
        return {str(int(count) + jobs): chance for count, chance in threshold.items()}
    return threshold + jobs


def without_level(draft: Draft, level: int) -> Draft:
    """A copy without one level, counted from 0, and without the thresholds that lead to it."""
    copy = deepcopy(draft)
    scaling = copy["scaling"]
    for key in ("servers", "speed", "up", "down"):
        if scaling.get(key):
            del scaling[key][level if key in ("servers", "speed") else max(level - 1, 0)]
    return copy


def _mended(draft: Draft) -> Draft:
    """Restore the sums that editing one number breaks: the last probability of a row, and a generator's diagonal."""
    draft = deepcopy(draft)
    arrivals = draft["arrivals"]
    for row in (*arrivals.get("transition", ()), arrivals.get("interarrival", {}).get("probabilities")):
        if row:
            row[-1] = round(1 - sum(row[:-1]), 12)
    for index, row in enumerate(arrivals.get("generator") or arrivals.get("d0") or ()):
        leaving = sum(row[:index] + row[index + 1 :]) + sum(sum(matrix[index]) for matrix in arrivals.get("d", ()))
        row[index] = -rounded(leaving, 12)
    return draft
