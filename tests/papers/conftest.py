import pytest

import validation


@pytest.fixture(scope="session")
def small():
    """All five papers at small size."""
    return validation.reproduce(small=True, seed=1)
