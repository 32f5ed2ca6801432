"""The names and meanings of the measures, in the order in which results list them."""

from __future__ import annotations

#: What a steady-state solver can report.
MEASURES = {
    "mean_jobs": "Jobs in the node, on average over time",
    "mean_waiting": "Jobs in the queue",
    "mean_busy": "Jobs in service",
    "mean_servers": "Active servers, reserved and draining ones too",
    "mean_pending": "Levels requested and not yet running",
    "empty_probability": "Share of time with no job",
    "full_probability": "Share of time at capacity",
    "offered_rate": "New jobs per unit time",
    "throughput": "Jobs that leave served, per unit time",
    "loss_rate": "Jobs refused at arrival, per unit time",
    "abandon_rate": "Jobs that give up for good, per unit time",
    "loss_probability": "Share of offered jobs that are refused",
    "abandon_probability": "Share of offered jobs that give up for good",
    "immediate_probability": "Share of offered jobs whose service starts on arrival",
    "mean_response": "Time from admission to leaving for good",
    "mean_wait": "The part of that time spent in the queue",
    "activation_rate": "Servers switched on per unit time",
    "deactivation_rate": "Servers switched off per unit time",
    "cost": "The scenario's weighted cost per unit time",
}

#: Percentiles of the response time of served jobs, which only simulation reports.
PERCENTILES = {"response_p50": 0.5, "response_p95": 0.95, "response_p99": 0.99}

#: A validation passes only if these are confirmed, and a run's precision refers to them.
MAIN_MEANS = ("mean_jobs", "mean_servers", "throughput", "mean_response")

#: Functions of the state alone, so they also have a value at each instant of a transient run.
STATE_MEASURES = tuple(MEASURES)[:7]
