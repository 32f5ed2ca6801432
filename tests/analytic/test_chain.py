"""The open chain and its files."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import mmread

import analytic
import hysq
from tests.analytic.cases import close
from tests.support import queue


@pytest.fixture(scope="module")
def chain():
    return analytic.chain(hysq.load("cloud-node"))


def test_the_distribution_balances_the_generator(chain):
    law, generator = chain.distribution["probability"].to_numpy(), chain.generator
    assert np.abs(generator.sum(axis=1)).max() < 1e-12
    assert np.all(np.abs(law @ generator) <= -1e-12 * law * generator.diagonal())
    assert not chain.states.duplicated().any()
    assert chain.states[chain.initial > 0][["jobs", "level", "phase"]].to_numpy().tolist() == [[0, 1, 1], [0, 1, 2]]


def test_rewards(chain):
    solution = analytic.solve(hysq.load("cloud-node"))
    assert chain.reward(lambda state: state.waiting) == close(solution["mean_waiting"])
    assert chain.reward(lambda state: state.level == 3) == close(solution.level_distribution[2])
    with pytest.raises(hysq.InputError, match=r"jobs=0.*ZeroDivisionError"):
        chain.reward(lambda state: 1 / state.jobs)


def test_an_unlimited_queue_is_cut():
    chain = analytic.chain(queue(0.5, 1, 1))
    assert chain.cut_at == len(chain) - 1
    assert chain.reward(lambda state: state.jobs**2) == close(3)


def test_matrix_market_keeps_every_digit(chain, tmp_path):
    matrix, states = chain.export(tmp_path / "node.mtx")
    assert (matrix.name, states.name) == ("node.mtx", "node.states.csv")
    assert np.array_equal(mmread(matrix, spmatrix=False).toarray(), chain.generator.toarray())
    assert np.array_equal(pd.read_csv(states)[chain.states.columns], chain.states)


def test_model_checker_files(tmp_path):
    chain = analytic.chain(queue(2, 1, 1, capacity=2))
    rates = "0 1 2.0\n1 0 1.0\n1 2 2.0\n2 1 1.0\n"
    assert [file.read_text() for file in chain.export(tmp_path / "p", "prism")] == [
        "3 4\n" + rates,
        "(jobs,level,pending,phase,servers,busy,waiting)\n0:(0,1,0,1,1,0,0)\n1:(1,1,0,1,1,1,0)\n2:(2,1,0,1,1,1,1)\n",
        '0="init" 1="deadlock" 2="empty" 3="full"\n0: 0 2\n2: 3\n',
        "3 2\n1 1\n2 2\n",
    ]
    assert [file.read_text() for file in chain.export(tmp_path / "s", "storm")[:3]] == [
        "ctmc\n" + rates,
        "#DECLARATION\ninit deadlock empty full\n#END\n0 init empty\n2 full\n",
        "1 1\n2 2\n",
    ]


def test_a_state_with_no_way_out_gets_a_loop(tmp_path):
    transitions = analytic.chain(queue(0, 1, 1, capacity=1, initial__jobs=1)).export(tmp_path, "storm")[0]
    assert transitions.read_text() == "ctmc\n0 0 1.0\n1 0 1.0\n"
