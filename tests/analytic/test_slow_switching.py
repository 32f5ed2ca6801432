import pytest

import analytic
from tests.support import exponential, queue


def test_fixed_point_converges_where_the_node_all_but_never_changes_level():
    node = queue(
        1,
        1,
        [1, 2, 3],
        capacity=48,
        arrivals={"kind": "finite-source", "sources": 49, "rate": 0.32},
        scaling__up=[40, 47],
        scaling__down=[1, 2],
        scaling__delay=exponential(5),
        scaling__reserved=1,
        reneging={"patience": exponential(1 / 0.82), "resubmit": 0.2},
    )
    iterated = analytic.solve(node, "fixed-point", max_iterations=50_000)
    assert iterated.measures == pytest.approx(analytic.solve(node, "gth").measures, rel=1e-6, abs=0)
