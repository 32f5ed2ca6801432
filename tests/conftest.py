import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from hysq_cli.app import main
from tests.support import TRACES

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Run the hysq command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def traces():
    if not TRACES.is_dir():
        pytest.skip("the third-party traces are not part of the project; put them in ../shared/traces")
    return TRACES
