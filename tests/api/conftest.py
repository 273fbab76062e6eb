import pytest
from builders import distance_rows

from candlewick.models import registry


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder but for distances.csv. Models that a test registers are forgotten."""
    monkeypatch.chdir(tmp_path)
    distance_rows().to_csv("distances.csv", index=False)
    yield tmp_path
    registry._known.cache_clear()
