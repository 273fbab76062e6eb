"""The light-curve fits that a release stored open whole, and can be made again in their folder."""

import os
import subprocess
import sys

import pandas as pd
import pytest
import salt_support

import candlewick as cw


@pytest.mark.slow
@pytest.mark.parametrize("release", ["d3e1017"], indirect=True)
def test_its_salt_fits_open_whole(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    salt_support.write_survey(tmp_path, 4)
    words = "salt light_curves --surface surface --calibration filters --out out"
    environment = os.environ | {"PYTHONPATH": str(release / "workflow")}
    subprocess.run(
        [sys.executable, "-m", "candlewick", *words.split()], env=environment, check=True
    )
    stored = cw.SaltFits(tmp_path / "out")
    catalogue, systematics, table = stored.catalogue, stored.systematics, stored.table
    assert len(table) == 4 and stored.failed.empty and "4 reliable" in repr(stored)
    assert len(table.systematics) == stored.summary["n_systematics"]

    again = cw.salt("light_curves", "surface", "filters", out="out", quiet=True)
    pd.testing.assert_frame_equal(again.catalogue[list(catalogue)], catalogue)
    pd.testing.assert_frame_equal(again.systematics, systematics, atol=1e-6)  # where a fit stops
