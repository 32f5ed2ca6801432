"""The vocabulary of hysq: scenarios, measures, results and errors."""

from hysq.errors import (
    HysqError,
    InputError,
    NotApplicableError,
    NotConvergedError,
    TooLargeError,
    UnstableError,
)
from hysq.feature_set import FEATURES, features
from hysq.measures import MEASURES
from hysq.results import Solution
from hysq.scenario import Scenario
from hysq.stability import offered_load
from hysq.storage import examples, json_schema, load
from hysq.version import __version__

__all__ = [
    "FEATURES",
    "MEASURES",
    "HysqError",
    "InputError",
    "NotApplicableError",
    "NotConvergedError",
    "Scenario",
    "Solution",
    "TooLargeError",
    "UnstableError",
    "__version__",
    "examples",
    "features",
    "json_schema",
    "load",
    "offered_load",
]
