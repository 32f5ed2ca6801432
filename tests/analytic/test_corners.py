"""Scenarios at the edges of the model and of floating point."""

import math
import time

import numpy as np
import pytest
from scipy.stats import poisson

import analytic
import hysq
from tests.analytic.cases import STEADY, applying, close
from tests.analytic.literal import Literal
from tests.support import exponential, fixed, queue

DIRECT = [method for method in STEADY if method.accuracy == 1e-9]


def ladder(rate, servers, up, down, capacity, **changes):
    return queue(rate, 1, 1, capacity=capacity, scaling={"servers": servers, "up": up, "down": down}).replace(changes)


def solutions(scenario, methods=STEADY):
    found = [analytic.solve(scenario, method.name) for method in applying(scenario, methods)]
    assert found
    return found


@pytest.mark.parametrize("rate", [2, 2 + 1e-13, 2 - 1e-9, 3, 50, 1e6, 1e-6])
@pytest.mark.parametrize("down", [[2, 12, 22], [2, 4, 6]], ids=["apart", "overlapping"])
def test_loads_at_next_to_and_far_from_one(rate, down):
    scenario = ladder(rate, [1, 2, 3, 6], [10, 20, 30], down, 40)
    expected = Literal(scenario).measures()
    for solution in solutions(scenario, DIRECT):
        assert solution.measures == close(expected, floor=1e-100), solution.method


@pytest.mark.parametrize("rate", [0.01, 100])
def test_probabilities_beyond_the_range_of_a_double(rate):
    ratio = min(rate, 1 / rate)
    for solution in solutions(queue(rate, 1, 1, capacity=5000)):
        law = solution.jobs_distribution if rate < 1 else solution.jobs_distribution[::-1]
        assert law[:140] == close((1 - ratio) * ratio ** np.arange(140)), solution.method


@pytest.mark.parametrize(("capacity", "nearly"), [(1200, 1 / 9), (3000, 3000 - 1 / 9)])
def test_two_modes_with_a_barrier_of_more_than_1e308_between_them(capacity, nearly):
    # The first level has load 0.1 and the second load 10, so each holds the node. The deeper one wins.
    scenario = ladder(0.1, [1, 2], [1000], [500], capacity, **{"scaling.speed": [1, 0.005]})
    for solution in solutions(scenario, DIRECT):
        assert solution["mean_jobs"] == close(nearly), solution.method


def test_states_that_are_never_seen_again():
    for solution in solutions(ladder(1, [0, 2], [5], [2], 30)):
        assert solution.jobs_distribution[:2].tolist() == [0, 0]
        assert solution.jobs_distribution[2] > 0


def test_without_arrivals_the_ratios_are_left_out_with_a_note():
    for solution in solutions(queue(0, 1, 2, initial__jobs=5)):
        assert (solution["empty_probability"], solution["throughput"]) == (1, 0)
        assert "mean_response" not in solution.measures
        assert any("undefined" in note for note in solution.notes)


def test_several_closed_classes_are_weighted_by_their_chances():
    scenario = ladder(0, [0, 1], [5], [{3: 0.25}], 10, initial={"jobs": 8})
    for solution in solutions(scenario):
        assert solution.jobs_distribution[:4] == close([0.75**3, 0.25 * 0.75**2, 0.25 * 0.75, 0.25])
        assert any("4 separate sets" in note for note in solution.notes)
        assert not any(note.startswith("initial") for note in solution.notes)
    assert analytic.variability(scenario) is None


def test_a_cut_does_not_trap_a_level_without_servers():
    scenario = ladder(0.5, [0, 1], [{0: 0.25}], [0], None)
    for solution in solutions(scenario):
        # M/M/1, plus the jobs that gather while the server is off: a geometric number with mean 3.
        assert solution["mean_jobs"] == close(1 + 3, 1e-9), solution.method


@pytest.mark.parametrize(
    "idle",
    [{"reneging": {"patience": exponential(1), "resubmit": 1}}, {"scaling.delay": fixed(0)}],
    ids=["always resubmitted", "no delay"],
)
def test_settings_that_change_nothing(idle):
    scenario = ladder(2.5, [1, 4], [6], [2], None)
    assert analytic.solve(scenario.replace(idle)).measures == close(analytic.solve(scenario).measures)


def test_reneging_as_fast_as_service_is_the_infinite_server_queue():
    for solution in solutions(queue(16, 1, 14, reneging={"patience": exponential(1)})):
        law = solution.jobs_distribution
        assert law == close(poisson.pmf(np.arange(len(law)), 16))
        assert poisson.sf(len(law) - 1, 16) <= solution.error_bound <= 1e-20


def test_batches_in_an_unlimited_queue_near_saturation():
    sizes, load = np.array([1, 7]), 0.9999
    solution = analytic.solve(queue(load / 4, 1, 1, arrivals__batch={"sizes": sizes}))
    assert solution.method == "matrix-geometric"
    assert solution["mean_jobs"] == close(load / (1 - load) * (1 + (sizes**2).mean() / 4) / 2)


def test_an_arrival_function_is_not_asked_about_counts_out_of_reach():
    scenario = queue(1, 1, 2, arrivals={"kind": "state-dependent", "rate": lambda n: 0.3 * (10 - n)})
    sources = queue(1, 1, 2, arrivals={"kind": "finite-source", "sources": 10, "rate": 0.3})
    assert analytic.solve(scenario).measures == close(analytic.solve(sources).measures)


def test_discouraged_arrivals_in_an_unlimited_queue():
    for solution in solutions(queue(1, 1, 1, arrivals={"kind": "state-dependent", "rate": lambda n: 40 / (n + 1)})):
        assert solution["mean_jobs"] == close(40)


def test_a_function_that_overloads_the_node_is_unstable():
    with pytest.raises(hysq.UnstableError):
        analytic.solve(queue(1, 1, 1, arrivals={"kind": "state-dependent", "rate": lambda n: 2.0}))


@pytest.mark.parametrize("call", [analytic.solve, analytic.chain, lambda scenario: analytic.solve(scenario, at=[1])])
def test_a_chain_too_large_is_refused_at_once_with_its_size(call):
    scenario = queue(1, 1, 2, capacity=10**11)
    analytic.methods()[0].objections(scenario)
    began = time.process_time()
    with pytest.raises(hysq.TooLargeError, match=r"100,000,000,001 states.*GB"):
        call(scenario)
    assert time.process_time() - began < 1
    assert not applying(scenario, analytic.methods())


def test_iteration_does_not_mistake_a_slow_exchange_for_convergence():
    arrivals = {"kind": "mmpp", "rates": [0.5, 1.5], "generator": [[-1e-13, 1e-13], [3e-13, -3e-13]]}
    with pytest.raises(hysq.NotConvergedError):
        analytic.solve(queue(1, 1, 1, capacity=5, arrivals=arrivals), "fixed-point", max_iterations=2000)


@pytest.mark.parametrize("method", ["uniformization", "runge-kutta"])
def test_the_transient_of_an_unlimited_overloaded_queue(method):
    # With reneging as fast as service n(t) is Poisson; without it, far from empty, the queue grows by λ - μ.
    calm = analytic.solve(queue(90, 1, 2, reneging={"patience": exponential(1)}), method, at=[1.5])
    assert calm.transient[0].measures["mean_jobs"] == close(90 * (1 - math.exp(-1.5)), 1e-8)
    growing = analytic.solve(queue(16, 1, 2, initial__jobs=100), method, at=[1, 10])
    assert growing["mean_jobs"] == close(240, 1e-8)
    assert any("at time 10, not a steady state" in note for note in growing.notes)


def test_a_very_late_time_is_the_steady_state_or_is_refused():
    scenario = hysq.load("cloud-node")
    solution = analytic.solve(scenario, at=[1e15])
    assert solution.transient[0].measures["mean_jobs"] == close(solution["mean_jobs"])
    with pytest.raises(hysq.TooLargeError, match="earlier time"):
        analytic.solve(scenario, "runge-kutta", at=[1e15])


def test_the_error_bound_of_uniformization_holds():
    scenario = hysq.load("feedback")
    rough, fine = (analytic.solve(scenario, at=[0.02], tolerance=tolerance) for tolerance in (0.1, None))
    distance = np.abs(rough.transient[0].jobs_distribution - fine.transient[0].jobs_distribution).sum() / 2
    assert 0 < distance <= rough.error_bound <= 0.1
