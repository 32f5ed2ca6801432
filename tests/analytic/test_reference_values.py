"""Values from a separate solver, and from other tools."""

import numpy as np
import pytest

import analytic
import hysq
from tests.analytic.cases import STEADY, applying, close
from tests.support import EXPECTED, exponential, queue, reference


@pytest.mark.parametrize("name", EXPECTED)
def test_every_exact_method_that_applies_matches(name):
    scenario, expected = reference(name), EXPECTED[name]["measures"]
    # Iteration on the longest ladder takes seconds, and shows nothing that the shorter one does not.
    methods = [m for m in applying(scenario) if (m.name, name) != ("fixed-point", "ladder-1000")]
    assert "gth" in [method.name for method in methods]
    for method in methods:
        solution = analytic.solve(scenario, method.name)
        assert {key: solution[key] for key in expected} == close(expected, method.accuracy), method.name
        assert set(solution.measures) == set(hysq.MEASURES) - (set() if scenario.cost else {"cost"})
        jobs, levels = solution.jobs_distribution, solution.level_distribution
        assert min(jobs.min(), levels.min()) >= 0
        assert [jobs.sum(), levels.sum()] == close([1, 1])
        assert jobs @ np.arange(len(jobs)) == close(solution["mean_jobs"])
        assert levels @ scenario.scaling.servers == close(solution["mean_servers"])


def test_each_exact_method_is_covered():
    covered = {m.name for name in ("blocks", "feedback", "slow-start") for m in applying(reference(name))}
    assert covered == {method.name for method in STEADY}


@pytest.mark.parametrize("method", ["uniformization", "runge-kutta"])
@pytest.mark.parametrize("name", ["feedback", "resubmission"])
def test_transient_values(name, method):
    expected = EXPECTED[name]["transient"]
    solution = analytic.solve(reference(name), method, at=[entry["time"] for entry in expected])
    for entry, instant in zip(expected, solution.transient, strict=True):
        assert {key: instant.measures[key] for key in entry["measures"]} == close(entry["measures"], 1e-6, 1e-12)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "mean_jobs_of_bounds" in EXPECTED[name]])
def test_golubchik_lui_models(name):
    expected = EXPECTED[name]["mean_jobs_of_bounds"]
    bounds = analytic.bound(reference(name), list(expected))
    assert {one.method: one["mean_jobs"] for one in bounds} == close(expected)
    assert not any(one.proven for one in bounds)


_ERLANG_GAPS = {"kind": "renewal", "interarrival": {"kind": "erlang", "phases": 2, "mean": 0.25}}


@pytest.mark.parametrize(
    ("scenario", "printed"),
    [
        (
            queue(100 / 30, 3, 14, reneging={"patience": exponential(5)}),
            {"immediate_probability": "0.85474", "abandon_probability": "0.013984", "mean_wait": "0.069919"},
        ),
        (queue(8.108, 1, 15, capacity=15), {"loss_probability": "0.0100"}),
        (queue(9, 0.2, 2), {"mean_waiting": "7.674", "mean_response": "1.053"}),
        (queue(40, 1 / 30, 3, capacity=7), {"empty_probability": "0.255037", "mean_response": "0.036517"}),
        (queue(50, 0.1, 4, capacity=6), {"full_probability": "0.293543"}),
        (queue(4, 1, 5, arrivals=_ERLANG_GAPS), {"mean_wait": "0.3673612"}),
    ],
    ids=["Erlang A", "Erlang B", "M/M/2", "M/M/3/7", "M/M/4/6", "E2/M/5"],
)
def test_published_values_to_their_last_digit(scenario, printed):
    for method in applying(scenario):
        solution = analytic.solve(scenario, method.name)
        assert {key: f"{solution[key]:.{len(text.split('.')[1])}f}" for key, text in printed.items()} == printed
