import os
from functools import cache

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests themselves run in parallel

import pytest
from hypothesis import settings

from candlewick.core.paths import ROOT, STAN, cache_folder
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
def kept_models(private_environment):
    """CmdStan takes long to compile, so all workers and later runs share its part of the cache."""
    (kept := ROOT / "build" / "compiled models").mkdir(parents=True, exist_ok=True)
    (cache_folder() / "stan").mkdir(exist_ok=True)
    (cache_folder() / "stan" / "cmdstan").symlink_to(kept)


@pytest.fixture(scope="session")
def compiled(kept_models, tmp_path_factory):
    """compiled(model, engine) binds a Stan model, given by its name or its path, to data."""

    @cache
    def loader(model, name="stanli"):
        program = STAN / f"{model}.stan" if isinstance(model, str) else model
        return engine.loader(name, engine.compiled(name, program, tmp_path_factory.getbasetemp()))

    return loader
