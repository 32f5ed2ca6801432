import random
from itertools import product

import pytest

import hysq
from analytic.search.space import Candidate, Space
from tests.support import queue


def node(servers, capacity):
    steps = list(range(len(servers) - 1))
    return queue(2.0, 1.0, servers, capacity=capacity, scaling__up=steps, scaling__down=steps)


def is_valid(scenario, candidate):
    try:
        scenario.replace(candidate.changes)
    except hysq.InputError:
        return False
    return True


def test_the_space_is_exactly_the_valid_scenarios():
    scenario = node([1, 2, 4], 5)
    everything = (Candidate(row[:2], row[2:], (1, 2, 4)) for row in product(range(6), repeat=4))
    valid = {candidate for candidate in everything if is_valid(scenario, candidate)}
    space = Space(scenario)
    assert sorted(space) == sorted(valid)
    assert space.size == len(valid)
    assert not space.narrowings


@pytest.mark.parametrize("options", [{}, {"tie": 0.8}, {"tie": 0.4}, {"blocks": True}, {"ceiling": 4}])
def test_moves_stay_in_the_space_and_reach_all_of_it(options):
    space = Space(node([1, 3, 4, 5], 12 if "tie" in options else 6), **options)
    members, draw = set(space), random.Random(0)
    for _ in range(200):
        assert space.nearest(*([draw.randint(-3, 15) for _ in range(count)] for count in (3, 3, 4))) in members
    seen, waiting = set(), [min(members)]
    while waiting:
        if (candidate := waiting.pop()) not in seen:
            seen.add(candidate)
            assert candidate in members
            waiting += [space.shifted(candidate, move, step) for move in space.moves() for step in (1, -1, 4, -4)]
    assert seen == members


def test_a_tie_rounds_down_without_floating_point_error():
    space = Space(node([1, 2], 200), tie=0.29)
    assert [space.tied(up) for up in (99, 100)] == [28, 29]


def test_an_unlimited_queue_is_a_narrowing_and_a_ceiling_past_the_capacity_is_not():
    assert Space(node([1, 4], None)).narrowings == ["no threshold is above 100"]
    assert not Space(node([1, 4], 20), ceiling=500).narrowings
