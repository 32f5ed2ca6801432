import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import hysq

SHORT = ("--replications", 4, "--warmup", 10, "--horizon", 100)


def test_help_imports_no_heavy_library():
    program = "import sys, hysq_cli.app; print(*sorted({'numpy', 'pydantic', 'pandas', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"


def test_simulate_prints_one_json_object(cli):
    result = cli("simulate", "blocks", "--set", "arrivals.rate=3", "--seed", 5, "--engine", "simpy", *SHORT, "--json")
    data = result.json
    assert (result.status, data["schema"], data["engine"], data["seed"]) == (0, 1, "simpy", 5)
    assert data["jobs"] == data["counts"]["offered"] == pytest.approx(4 * 110 * 3, rel=0.15)
    assert data["measures"]["mean_jobs"]["low"] < data["measures"]["mean_jobs"]["high"]
    assert set(data["measures"]) == {*hysq.MEASURES, "response_p50", "response_p95", "response_p99"}


def test_simulate_exports_the_jobs_and_the_path_that_its_measures_come_from(cli, tmp_path):
    files = ("--jobs", tmp_path / "jobs.csv", "--path", tmp_path / "path.csv", "--out", tmp_path)
    lengths = ("--replications", 1, "--warmup", 0, "--horizon", 300)
    measures = cli("simulate", "cloud-node", *lengths, *files, "--json").json["measures"]
    jobs, path = pd.read_csv(tmp_path / "jobs.csv"), pd.read_csv(tmp_path / "path.csv")
    assert jobs["response"].mean() == pytest.approx(measures["mean_response"]["estimate"])
    assert jobs["wait"].mean() == pytest.approx(measures["mean_wait"]["estimate"])
    spans = path["time"].shift(-1, fill_value=300) - path["time"]
    assert spans @ path["jobs"] / 300 == pytest.approx(measures["mean_jobs"]["estimate"])
    assert json.loads((tmp_path / "report.json").read_text())["measures"] == measures


def test_the_command_in_a_report_reproduces_it(cli, tmp_path):
    first = cli(
        "validate", "blocks", "--set", "scaling.up=[12, 30]", "--margin", 0.05, "--out", tmp_path, "--json"
    ).json
    again = cli(*shlex.split(first["command"])[1:], "--json").json
    assert again["rows"] == first["rows"]
    assert {path.name for path in tmp_path.iterdir()} == {"report.html", "report.json", "report.csv"}


def test_the_exit_status_follows_the_verdict(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def solve(scenario):\n    print('noise')\n    return {'mean_jobs': 20}\n")
    passed = cli("validate", "blocks", "--seed", 1)
    failed = cli("validate", "blocks", "--seed", 1, "--solver", f"{tmp_path}/mine.py:solve", "--json")
    short = cli("validate", "blocks", "--seed", 1, *SHORT, "--json")
    assert (passed.status, failed.status, short.status) == (0, 1, 3)
    assert "PASS: " in passed.out
    assert (failed.json["verdict"], short.json["verdict"]) == ("fail", "inconclusive")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["validate", "cloudnode"], "Did you mean 'cloud-node'"),
        (["validate", "blocks", "--set", "capacty=3"], "Did you mean 'capacity'"),
        (["validate", "blocks", "--set", "capacity"], "key.path=value"),
        (["validate", "blocks", "--set", "arrivals.rate=nan"], "arrivals.rate = nan"),
        (["validate", "blocks", "--solver", "ght"], "gth"),
        (["validate", "blocks", "--margin", "2"], "margin = 2"),
        (["validate", "slow-start", "--set", "arrivals.rate=400"], "load is 1.333"),
        (["validate", "cloud-node", "--set", "capacity=1000000000"], " states"),
        (["simulate", "blocks", "--horizon", "nan"], "horizon = nan"),
        (["simulate", "blocks", "--set", "arrivals.rate=0"], "arrivals.rate = 0"),
        (["simulate", "blocks", "--out", "/dev/null/report"], "Cannot write"),
        (["simulate", "blocks", "--scheduler", "nonsense://"], "scheduler = "),
        (["simulate", "request-log", "--at", "1"], "replayed once"),
        (["examples", "blcks"], "Did you mean 'blocks'"),
    ],
    ids=str,
)
def test_bad_input_exits_2_with_a_message_and_nothing_on_standard_output(cli, arguments, words):
    result = cli(*arguments, "--json")
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_an_input_is_never_overwritten(cli, tmp_path):
    hysq.load("blocks").save(tmp_path / "report.json")
    result = cli("validate", tmp_path / "report.json", "--out", tmp_path)
    assert result.status == 2
    assert hysq.load(tmp_path / "report.json") == hysq.load("blocks")


def test_examples_are_listed_and_copied_but_never_over_an_edited_file(cli, tmp_path):
    assert all(row["description"] for row in cli("examples", "--json").json["examples"])
    assert cli("examples", "--out", tmp_path).status == 0
    assert cli("simulate", tmp_path / "request-log.toml").status == 0
    (tmp_path / "blocks.toml").write_text("mine")
    assert cli("examples", "blocks", "--out", tmp_path).status == 2
    assert (tmp_path / "blocks.toml").read_text() == "mine"
