import os
from functools import cache

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests themselves run in parallel

import pytest
from hypothesis import settings

from candlewick.core.paths import STAN
from candlewick.inference import engine

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_environment(tmp_path_factory):
    """No test reads or writes the user's cache or mirror."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CANDLEWICK_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("CANDLEWICK_MIRROR", raising=False)
        yield


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """compiled(model, engine) binds that Stan model to data; each is compiled once."""

    @cache
    def loader(model, name="stanli"):
        folder = tmp_path_factory.mktemp(f"{name} {model}")
        engine.model_class(name).compile(STAN / f"{model}.stan", folder)
        return engine.loader(name, folder)

    return loader
