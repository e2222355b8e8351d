import pytest

import dbp
from tests.sim.toys import CODE, DECODERS, SETTINGS, untimed


@pytest.fixture(scope="session")
def expected():
    """What one undisturbed process counts, which any workers must count too."""
    return untimed(dbp.simulate(CODE, DECODERS, **SETTINGS))
