import pytest
import salt_support
import survey_support

import candlewick as cw
from candlewick.survey import conditions
from candlewick.survey.simulated import Observing


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return salt_support.write_toy(tmp_path_factory.mktemp("survey"))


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
