"""The tightest bracket that several bounds give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hysq import MEASURES, Solution


class Bracket(NamedTuple):
    """`spread` is (upper - lower) / lower, where that is finite. It is negative if unproven bounds cross."""

    measure: str
    proven: bool
    lower: float | None
    upper: float | None
    spread: float | None


def brackets(bounds: Sequence[Solution]) -> list[Bracket]:
    """A bracket for each measure from the proven bounds, and another from the unproven ones. The two never mix."""
    found = []
    for proven in (True, False):
        for name in MEASURES:
            if giving := [one for one in bounds if one.proven == proven and name in one.measures]:
                lower = max((one[name] for one in giving if one.kind == "lower"), default=None)
                upper = min((one[name] for one in giving if one.kind == "upper"), default=None)
                spread = None
                if lower is not None and upper is not None and upper <= 1e300 * lower:
                    spread = (upper - lower) / (lower or 1)
                found.append(Bracket(name, proven, lower, upper, spread))
    return found
