"""The polled controller against the worked examples of the Kubernetes documentation, on both engines."""

import pytest

import sim
from tests.support import fixed, queue


@pytest.fixture(params=["simpy", "compiled"])
def sizes(request, tmp_path):
    """The changes of the server count, as {time: servers}, for jobs given as (arrival, work)."""

    def run(jobs, servers, start, until, delay=None, **controller):
        (tmp_path / "jobs.csv").write_text("time,work\n" + "".join(f"{at},{work}\n" for at, work in jobs))
        scenario = queue(
            1,
            1,
            servers,
            arrivals={"kind": "trace", "file": str(tmp_path / "jobs.csv"), "time": "time", "service": "work"},
            service=None,
            scaling__controller={"kind": "hpa", "metric": "jobs", "target": 1, **controller},
            scaling__delay=delay,
            initial__level=list(servers).index(start) + 1,
        )
        path = sim.record(scenario, until=until, engine=request.param).path()
        changes = path[path["servers"].diff().fillna(0) != 0]
        return dict(zip(changes["time"], changes["servers"], strict=True))

    return run


LONG = (0, 1e6)


def test_the_looser_rate_limit_takes_80_pods_to_72_and_64(sizes):
    limits = [{"pods": 4, "period": 60}, {"percent": 10, "period": 60}]
    assert sizes([LONG] * 10, range(1, 81), 80, 130, down_window=0, down_limits=limits) == {15: 72, 75: 64}


def test_the_stricter_rate_limit_can_be_chosen(sizes):
    limits = [{"pods": 4, "period": 60}, {"percent": 10, "period": 60}]
    assert sizes([LONG] * 10, range(1, 81), 80, 70, down_window=0, down_limits=limits, down_select="min") == {15: 76}


def test_a_window_is_no_cooldown(sizes):
    # The load calls for 10 servers at time 0, for 8 up to time 60, and then for 2.
    assert sizes([LONG] * 2 + [(0, 61)] * 6 + [(0, 1)] * 2, range(1, 11), 10, 500) == {300: 8, 360: 2}


def test_scaling_up_adds_the_larger_of_four_pods_and_all_that_there_are(sizes):
    assert sizes([LONG] * 50, range(1, 61), 1, 200) == {15: 5, 30: 10, 45: 20, 60: 40, 75: 50}


@pytest.mark.parametrize(("jobs", "changes"), [(22, {}), (23, {15: 23}), (18, {}), (17, {15: 17})])
def test_nothing_changes_within_the_tolerance(sizes, jobs, changes):
    assert sizes([LONG] * jobs, range(1, 31), 20, 100, down_window=0) == changes


def test_the_busy_share_sets_the_count(sizes):
    assert sizes([LONG] * 6, range(1, 21), 3, 100, metric="busy", target=0.6) == {15: 5, 30: 9, 45: 10}


def test_servers_that_are_still_starting_are_not_asked_for_again(sizes):
    assert sizes([LONG] * 3, range(1, 21), 3, 200, fixed(50), metric="busy", target=0.6) == {65: 5}


def test_scaling_from_zero_and_back_after_five_idle_minutes(sizes):
    assert sizes([(0, 10)], range(4), 0, 1000) == {30: 1, 360: 0}


def test_a_block_larger_than_the_limit_still_goes(sizes):
    assert sizes([LONG], [2, 8], 8, 50, down_window=0, down_limits=[{"pods": 1}]) == {15: 2}
