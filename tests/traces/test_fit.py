"""Fitting from end to end: the choice, the verdict, the scenario file and the command."""

import json
from pathlib import Path

import numpy as np
import pytest

import analytic
import hysq
import sim
from tests.support import queue
from tests.traces.processes import from_gaps, spells
from validation.fit import fit_trace


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def poisson_log(rng, times_log):
    return times_log(from_gaps(rng.exponential(1, 3000)))


def test_poisson_arrivals_stay_poisson(poisson_log):
    fit = fit_trace(poisson_log)
    assert fit.adequate and fit.arrivals["kind"] == "poisson"
    assert fit.arrivals["rate"] == pytest.approx(1, abs=4 / np.sqrt(3000))


def test_ties_become_batches(rng, times_log):
    fit = fit_trace(times_log(np.repeat(from_gaps(rng.exponential(1, 3000)), rng.choice([1, 3], 3000))))
    assert fit.adequate and fit.best.estimate.family == "phased"
    assert fit.scenario.arrivals.matrices().sizes.tolist() == [1, 3]


def test_bursts_that_moments_and_correlation_miss(rng, times_log):
    fit = fit_trace(times_log(spells(rng, rng.uniform(100, 300, 60), rng.choice([1.6, 2.8], 60))), mean_service=20)
    assert fit.statistics["gap_scv"] < 1.25 and abs(fit.statistics["gap_lag1"]) < 0.1
    assert fit.candidates[0].wait_factor > 10
    assert fit.adequate and fit.best.estimate.family in ("mmpp", "map")


def test_it_says_when_nothing_fits(rng, times_log):
    # A timer that fires 40 jobs every 10 time units is more regular than any candidate can be.
    times = np.repeat(10.0 * np.arange(100), 40) + rng.random(4000) / 10
    fit = fit_trace(times_log(np.sort(times)), mean_service=0.5)
    assert not fit.adequate and fit.verdict.startswith("No candidate fits")


@pytest.mark.parametrize("jobs", [2, 3, 25, 150])
def test_a_short_trace_gets_no_verdict(rng, times_log, jobs):
    fit = fit_trace(times_log(from_gaps(rng.exponential(1, jobs))))
    assert not fit.adequate and fit.verdict.startswith("Too short")
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["trace"]["jobs"] == jobs


def test_work_that_is_not_exponential_is_not_blamed_on_the_arrivals(rng, log):
    times, work = from_gaps(rng.exponential(1, 5000)), rng.choice([0.5, 50], 5000, p=[0.97, 0.03])
    fit = fit_trace(log("time,work\n" + "".join(map("{},{}\n".format, times, work))), service="work")
    assert fit.arrivals["kind"] == "poisson"
    assert not fit.adequate and "the work in the trace may be the cause" in fit.verdict


def test_a_drifting_trace_is_pointed_out(rng, times_log):
    fit = fit_trace(times_log(spells(rng, np.array([500.0, 500]), np.array([1.0, 2]))))
    assert any("not steady" in note for note in fit.notes)


def test_the_base_keeps_all_but_its_arrivals(poisson_log):
    base = queue(9, 2.0, [2, 4], scaling__up=[5], scaling__down=[2], capacity=30)
    fit = fit_trace(poisson_log, base)
    assert (fit.scenario.scaling, fit.scenario.service, fit.scenario.capacity) == (base.scaling, base.service, 30)
    assert fit.checks[0].predicted == pytest.approx(analytic.solve(fit.scenario)["mean_wait"])
    overloaded = fit_trace(poisson_log, queue(0.1, 2.0, 1))
    assert not overloaded.adequate and "no steady state" in overloaded.verdict


def test_the_packaged_log(cli, tmp_path):
    example = hysq.load("request-log")
    assert "synthetic" in example.description and Path(example.arrivals.file).stat().st_size < 400_000
    result = cli("fit", "request-log", "--out", tmp_path / "fitted.toml", "--json").json
    fitted = hysq.load(tmp_path / "fitted.toml")
    assert result["adequate"] and result["arrivals"] == fitted.to_dict()["arrivals"]
    replayed = sim.simulate(example)["mean_wait"].estimate
    assert 0.5 < analytic.solve(fitted)["mean_wait"] / replayed < 2


def test_the_command_writes_a_commented_scenario_and_a_plot(cli, poisson_log, tmp_path):
    odd = Path(poisson_log).rename(tmp_path / "$^$ <b>.csv")
    outcome = cli("fit", odd, "--out", tmp_path / "fitted.toml", "--plot", tmp_path / "fit.png")
    assert outcome.status == 0 and "Poisson (chosen)" in outcome.out
    assert (tmp_path / "fitted.toml").read_text().count("# ASSUMED") == 2
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert cli("solve", tmp_path / "fitted.toml").status == 0


def test_html_escapes_what_the_file_says(log):
    html = fit_trace(log("<b>gap\n1\n2\n4\n"))._repr_html_()
    assert "&lt;b&gt;gap" in html and "<b>" not in html


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "{}"], "would be overwritten"),
        (["--plot", "fit.bmp"], ".png"),
        (["--spread", "evenly"], "spread"),
        (["--time-scale", "nan"], "time_scale"),
        (["--servers", "0"], "servers = 0"),
        (["--mean-service", "1e9"], "servers busy"),
        (["--service", "work", "--mean-service", "1"], "Keep one"),
        (["--base", "cloud-node", "--servers", "3"], "--set"),
        (["--set", "capacity=3"], "--base"),
        (["--time", "work"], "at one time"),
    ],
)
def test_bad_options(cli, log, arguments, message):
    path = log("time,work\n1,1\n2,1\n")
    outcome = cli("fit", path, *(argument.format(path) for argument in arguments))
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    assert Path(path).read_text() == "time,work\n1,1\n2,1\n"
