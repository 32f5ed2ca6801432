"""Simulates a scenario, job by job, and puts intervals on its measures."""

from sim.events import Event
from sim.output.estimate import Estimate
from sim.paths import Recording, record
from sim.results import Interrupted, Simulation
from sim.simpy_node.job import Job
from sim.simpy_node.node import Node
from sim.simulation import simulate

__all__ = ["Estimate", "Event", "Interrupted", "Job", "Node", "Recording", "Simulation", "record", "simulate"]
