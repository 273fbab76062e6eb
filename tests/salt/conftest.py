import pytest
import salt_support

import candlewick as cw


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    return salt_support.write_toy(tmp_path_factory.mktemp("salt"))


@pytest.fixture(scope="session")
def truths():
    return salt_support.population(4)


@pytest.fixture(scope="session")
def exact(truths):
    """A long table with no noise."""
    return salt_support.long_table(truths)


@pytest.fixture(scope="session")
def salt(toy):
    def fit(light_curves, **settings):
        given = {"surface": toy / "salt2", "calibration": toy / "filters"} | settings
        return cw.salt(light_curves, quiet=True, **given)

    return fit


@pytest.fixture(scope="session")
def nominal(salt, exact):
    return salt(exact)
