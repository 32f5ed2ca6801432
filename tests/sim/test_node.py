"""The node inside a user's own SimPy model."""

import math
import tracemalloc

import pytest
import simpy

import hysq
import sim
from tests.support import fixed, queue


def test_a_process_submits_jobs_and_waits_for_them():
    env = simpy.Environment(initial_time=100)
    node = sim.Node(env, queue(1, 1, 1, capacity=2, reneging={"patience": fixed(3)}), arrivals=False)
    ends = []

    def client(work):
        ends.append((work, (yield node.submit(work).done), env.now))

    for work in (5, 6, 7):
        env.process(client(work))
    env.run()
    assert ends == [(7, "lost", 100), (6, "abandoned", 103), (5, "served", 105)]
    assert node.counts() == {"offered": 3, "served": 1, "lost": 1, "abandoned": 1, "inside": 0}
    assert node.measures()["mean_jobs"] == pytest.approx(8 / 5)


def test_an_observer_can_feed_one_node_from_another():
    env = simpy.Environment()
    front = sim.Node(env, hysq.load("blocks"), seed=1)
    back = sim.Node(env, queue(1, 0.5, 8), seed=2, arrivals=False)
    front.observe(lambda event: back.submit() if event.kind == "served" else None)
    env.run(until=200)
    assert back.counts()["offered"] == front.counts()["served"] > 1000


def test_an_observer_may_submit_to_the_node_that_it_watches():
    env = simpy.Environment()
    node = sim.Node(env, queue(1, 1, 1, service__time=fixed(1)), arrivals=False)
    node.observe(lambda event: node.submit() if event.kind == "served" else None)
    node.submit_batch(3)
    env.run(until=10.5)
    assert (node.jobs, node.busy, node.counts()["served"]) == (3, 1, 10)


def test_the_node_follows_the_first_replication_of_its_seed():
    env, scenario, seen = simpy.Environment(), hysq.load("cloud-node"), []
    sim.Node(env, scenario, seed=5).observe(seen.append)
    env.run(until=100)
    assert seen == list(sim.record(scenario, seed=5, until=100).events().itertuples(index=False, name=None))


@pytest.mark.parametrize("work", [math.nan, -1, math.inf, "1"])
def test_impossible_work_is_refused(work):
    with pytest.raises(hysq.InputError, match="work = "):
        sim.Node(simpy.Environment(), queue(1, 1, 2)).submit(work)


def test_memory_does_not_grow_even_if_cancelled_timers_lie_far_ahead():
    env = simpy.Environment()
    sim.Node(env, queue(9, 1, 10, reneging={"patience": fixed(1e12)}), seed=1)
    tracemalloc.start()
    peaks = []
    for until in (5500, 9500):  # By the first, the blocks of draws have reached their full size.
        tracemalloc.reset_peak()
        env.run(until=until)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
