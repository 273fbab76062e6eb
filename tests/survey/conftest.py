import pytest
import salt_support
import survey_support

import candlewick as cw
from candlewick.survey import conditions
from candlewick.survey.simulated import Observing


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    for version in ("salt2", "salt3"):
        salt_support.write_surface(folder / version, version)
    salt_support.write_filters(folder / "filters")
    return folder


@pytest.fixture(scope="session")
def toy(folder):
    """The conditions of the toy survey."""
    return conditions.of(Observing(**survey_support.toy_survey(folder)))["toy"]


@pytest.fixture(scope="session")
def simulate(folder):
    def made(seed=1, sample=(), **options):
        given = survey_support.toy_survey(folder, **dict(sample)) | options
        return cw.simulate("survey", seed, **given)

    return made
