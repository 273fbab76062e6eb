import pandas as pd
import pytest

from candlewick.data.options import Layout
from candlewick.data.reader import read


@pytest.fixture
def saved(tmp_path):
    """Saves bytes, text or a frame under a name that says nothing of its form."""

    def save(content, name="my.dat"):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def reading(saved):
    def of(content, kind=None, chosen=None, **layout):
        return read(saved(content), kind, Layout(**{"columns": chosen or {}} | layout))

    return of
