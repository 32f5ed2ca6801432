"""Finds what a failure depends on."""

from __future__ import annotations

from typing import NamedTuple

from hysq import Scenario, features
from validation.kit.cases import ROOMS
from validation.kit.drafts import built, quickened
from validation.kit.ordinary import NEEDS
from validation.kit.removal import without
from validation.kit.scope import in_order
from validation.kit.shrinking import Fails


class Blame(NamedTuple):
    """Removing any one of `features` makes the failure vanish. The solver could not be tried without the
    `unremovable` ones. On a `knife_edge`, the failure vanishes when arrivals are 1% faster, and when 1% slower.
    """

    features: tuple[str, ...] = ()
    unremovable: tuple[str, ...] = ()
    knife_edge: bool = False


def blame(scenario: Scenario, fails: Fails) -> Blame:
    outcomes = {name: {fails(other) for other in without(scenario, name)} - {None} for name in features(scenario)}
    nudged = (built(quickened(scenario.to_dict(), factor, "arrivals")) for factor in (0.99, 1.01))
    return Blame(
        _most_specific({name for name, failed in outcomes.items() if failed == {False}}),
        _most_specific({name for name, failed in outcomes.items() if not failed and name not in ROOMS}),
        all(other is not None and fails(other) is False for other in nudged),
    )


def _most_specific(names: set[str]) -> tuple[str, ...]:
    """Removing the thresholds removes the delay too, so with both it is the delay that is named."""
    return in_order(names - {need for name in names for need in NEEDS[name]})
