"""The simulator against formulas, published values and another simulator."""

import math

import ciw
import numpy as np
import pytest
from scipy import stats

import analytic
import hysq
import sim
from sim.randomness.times import sampler
from tests.sim.test_engines import FUNCTIONS
from tests.support import EXPECTED, assert_near, exponential, fixed, queue, reference

ERLANG_2 = {"kind": "renewal", "interarrival": {"kind": "erlang", "phases": 2, "mean": 0.25}}
LAWS = [
    exponential(0.5),
    fixed(0.5),
    {"kind": "erlang", "phases": 3, "mean": 0.5},
    {"kind": "hyperexponential", "probabilities": [0.2, 0.8], "rates": [2 / 3, 4]},
    {"kind": "phase-type", "initial": [0.5, 0.5], "generator": [[-6, 3], [1, -3]]},
    {"kind": "uniform", "low": 0.2, "high": 0.8},
    {"kind": "gamma", "mean": 0.5, "cv": 1.5},
    {"kind": "lognormal", "mean": 0.5, "cv": 1.2},
    {"kind": "weibull", "mean": 0.5, "cv": 0.6},
    {"kind": "pareto", "mean": 0.5, "shape": 6},
    {"kind": "empirical", "values": [0.1, 0.1, 1.3]},
]


def by_kind(law):
    return law["kind"]


@pytest.mark.parametrize(
    ("scenario", "values"),
    [
        (
            queue(100 / 30, 3, 14, reneging={"patience": exponential(5)}),
            {"immediate_probability": 1 - 0.14526, "abandon_probability": 0.013984, "mean_wait": 0.069919},
        ),
        (queue(8.108, 1, 15, capacity=15), {"loss_probability": 0.0100}),
        (queue(9, 1 / 5, 2), {"mean_waiting": 7.674, "mean_response": 1.053}),
        (queue(40, 1 / 30, 3, capacity=7), {"empty_probability": 0.255037, "mean_response": 0.036517}),
        (queue(50, 1 / 10, 4, capacity=6), {"full_probability": 0.293543}),
        (queue(4, 1, 5, service__time=fixed(1)), {"mean_wait": 0.28906}),
        (queue(4, 1, 5, arrivals=ERLANG_2), {"mean_wait": 0.3673612}),
    ],
    ids=["Erlang A", "Erlang B", "M/M/2", "M/M/3/7", "M/M/4/6", "M/D/5", "E2/M/5"],
)
def test_published_values(scenario, values):
    result = sim.simulate(
        scenario, seed=1, replications=32, warmup=3000 / (rate := scenario.arrivals.job_rate), horizon=1e5 / rate
    )
    for name, value in values.items():
        assert_near(result[name], value)


@pytest.mark.parametrize("law", LAWS, ids=by_kind)
def test_pollaczek_khinchine(law):
    scenario = queue(1.2, 1, 1, service__time=law)
    time = scenario.service.time
    result = sim.simulate(scenario, seed=1, replications=32, warmup=200, horizon=25_000)
    load = 1.2 * time.mean
    assert_near(result["mean_busy"], load)
    assert_near(result["mean_wait"], load * time.mean * (1 + time.cv**2) / (2 * (1 - load)))


@pytest.mark.parametrize("law", LAWS, ids=by_kind)
def test_erlang_b_holds_for_any_service_law(law):
    scenario = queue(4, 1, 3, capacity=3, service__time=law)
    terms = [(4 * scenario.service.time.mean) ** k / math.factorial(k) for k in range(4)]
    result = sim.simulate(scenario, seed=1, replications=32, warmup=50, horizon=2500)
    assert_near(result["loss_probability"], terms[-1] / sum(terms))


@pytest.mark.parametrize(
    ("law", "outside"),
    [
        (LAWS[6], stats.gamma(1 / 2.25, scale=0.5 * 2.25)),
        (LAWS[7], stats.lognorm(math.sqrt(math.log(2.44)), scale=0.5 / math.sqrt(2.44))),
        ({"kind": "weibull", "mean": 2, "cv": math.sqrt(5)}, stats.weibull_min(0.5)),
        ({"kind": "pareto", "mean": 3, "shape": 1.5}, stats.pareto(1.5)),
    ],
    ids=["gamma", "lognormal", "weibull", "pareto"],
)
def test_draws_follow_their_law(law, outside):
    draws = sampler(queue(1, 1, 1, service__time=law).service.time)(np.random.default_rng(1), 50_000)
    assert stats.kstest(draws, outside.cdf).pvalue > 1e-5


def test_percentiles_of_an_mm1_response():
    result = sim.simulate(queue(0.5, 1, 1), seed=1)
    for name, share in (("response_p50", 0.5), ("response_p95", 0.95), ("response_p99", 0.99)):
        assert_near(result[name], -2 * math.log(1 - share))


@pytest.mark.parametrize("name", ["cloud-node", "aix-smt", "scale-to-zero", "slow-start", "big-batches-500"])
def test_reference_scenarios_from_pilot_runs_alone(name):
    result = sim.simulate(reference(name), seed=1, precision=0.02)
    assert result.doubts == []
    for measure, value in EXPECTED[name]["measures"].items():
        low, high = result[measure].interval(1 - 1e-5)
        assert low - 1e-12 <= value <= high + 1e-12, measure
    assert result["mean_response"].relative_width < 0.03


@pytest.mark.parametrize(
    "changes",
    [
        FUNCTIONS | {"service": {"rate": lambda n, level: min(n, level) ** 0.7 * 2}},
        {"arrivals": {"kind": "mmpp", "rates": [0, 5], "generator": [[-1, 1], [2, -2]], "batch": {"sizes": [1, 3]}}},
        {"arrivals": {"kind": "bmap", "d0": [[-3, 1], [0, -1]], "d": [[[1, 0], [0.5, 0]], [[0, 1], [0, 0.5]]]}},
        {"arrivals__batch": {"sizes": [1, 5]}, "arrivals__admission": "whole", "scaling__reserved": 1},
        {"arrivals": {"kind": "finite-source", "sources": 9, "rate": 0.3, "batch": {"sizes": [1, 4]}}},
    ],
    ids=["functions", "mmpp", "bmap", "whole batches", "sources with batches"],
)
def test_features_without_a_reference_scenario_agree_with_the_chain(changes):
    base = {"capacity": 12, "scaling__up": [2, 5], "scaling__down": [1, 4], "scaling__delay": exponential(1)}
    scenario = queue(1, 1, [1, 2, 4], **base | changes)
    result = sim.simulate(scenario, seed=1)
    for measure, value in analytic.solve(scenario, "gth").measures.items():
        low, high = result[measure].interval(1 - 1e-5)
        assert low - 1e-12 <= value <= high + 1e-12, measure


def test_transient_reference_values():
    expected = EXPECTED["feedback"]["transient"]
    result = sim.simulate(
        reference("feedback"), at=[instant["time"] for instant in expected], seed=1, replications=4000
    )
    for instant, known in zip(result.transient, expected, strict=True):
        for measure in ("mean_jobs", "mean_waiting"):
            assert_near(instant.measures[measure], known["measures"][measure])
    assert result.transient[0].measures["full_probability"].status == "unresolved"


def test_a_schedule_on_many_servers_follows_the_infinite_server_formula():
    schedule = {"kind": "schedule", "times": [2, 5], "rates": [10, 0]}
    result = sim.simulate(queue(1, 1, 100, arrivals=schedule), at=[1, 4, 6], seed=1, replications=2000)
    before, rising, falling = (instant.measures["mean_jobs"] for instant in result.transient)
    assert before.estimate == 0
    assert_near(rising, 10 * (1 - math.exp(-2)))
    assert_near(falling, 10 * (1 - math.exp(-3)) * math.exp(-1))


def test_a_repeating_schedule_is_measured_over_whole_periods():
    schedule = {"kind": "schedule", "times": [0, 12, 36], "rates": [8, 0, 2], "period": 48}
    result = sim.simulate(queue(1, 1, 100, arrivals=schedule), seed=1)
    assert result.horizon % 48 == result.warmup % 48 == 0
    assert_near(result["mean_jobs"], 2.5)
    assert [(window.start, window.end) for window in result.over_time[::47]] == [(0, 1), (47, 48)]
    assert_near(result.over_time[5].measures["offered_rate"], 8)
    assert result.over_time[20].measures["offered_rate"].estimate == 0


def test_ciw_agrees_on_a_finite_queue_with_reneging():
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(4)],
        service_distributions=[ciw.dists.Exponential(1)],
        reneging_time_distributions=[ciw.dists.Exponential(0.5)],
        number_of_servers=[3],
        queue_capacities=[4],
    )
    runs = []
    for seed in range(20):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(650)
        records = [record for record in simulation.get_all_records() if 20 < record.arrival_date < 620]
        kinds = [record.record_type for record in records]
        stays = [record.exit_date - record.arrival_date for record in records if record.record_type != "rejection"]
        runs.append([kinds.count("rejection") / len(kinds), kinds.count("renege") / len(kinds), np.mean(stays)])
    result = sim.simulate(
        queue(4, 1, 3, capacity=7, reneging={"patience": exponential(2)}), seed=1, engine="simpy", precision=0.02
    )
    for name, theirs in zip(
        ("loss_probability", "abandon_probability", "mean_response"), np.transpose(runs), strict=True
    ):
        error = math.hypot(stats.sem(theirs), result[name].standard_error)
        assert abs(theirs.mean() - result[name].estimate) < 4.5 * error < 0.2 * theirs.mean(), name


def test_an_overloaded_node_is_refused_until_jobs_renege():
    with pytest.raises(hysq.UnstableError, match=r"load is 1\.143"):
        sim.simulate(queue(16, 1, 14))
    result = sim.simulate(queue(16, 1, 14, reneging={"patience": exponential(1)}), seed=1)
    assert_near(result["mean_jobs"], 16)  # Equal rates of service and patience make it M/M/∞.
