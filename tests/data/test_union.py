"""What the two Union releases need, on small files of their forms."""

import gzip
import pickle

import numpy as np
import pytest
from builders import catalogue_rows, table_of

from candlewick.data.catalogue import Catalogue
from candlewick.data.load import load
from candlewick.data.options import Range, Source
from candlewick.errors import InputError
from candlewick.models.unity.method import Unity
from candlewick.survey.depths import Depths


def union3(path, extra=None):
    rows = catalogue_rows(4)
    data = {
        "sample_list": np.array([0, 0, 1, 1]),
        "sample_names": ["lists//Near_v1.txt", "lists//Far_v1.txt"],
        "snpaths": [f"lists//Near/{name}" for name in rows["name"]],
        "calib_names": ["dust", ("Zeropoint", "r")],
    }
    stan = {
        "sample_list": data["sample_list"] + 1,
        "obs_mBx1c": rows[["mb", "x1", "c"]].to_numpy(),
        "obs_mBx1c_cov": np.tile(
            [[0.01, 0.002, 0.001], [0.002, 0.09, 0], [0.001, 0, 0.0016]], (4, 1, 1)
        ),
        "d_mBx1c_d_calib": np.arange(24.0).reshape(4, 3, 2) / 1000,
        "redshifts": rows["z"].to_numpy(),
        "zhelio": rows["z_hel"].to_numpy(),
        "p_high_mass": rows["p_high_mass"].to_numpy(),
        "est_mobs_cuts": [np.float64(18), np.float64(24)],
        "est_mobs_sigmas": [1.0, 0.5],
        "mobs_cut0": np.array([0, -0.1, -0.5, -0.9]),
        "mobs_cut1": np.array([-1.5, -1.4, 0, 0.7]),
    }
    path.write_bytes(gzip.compress(pickle.dumps((data, stan, {"other": extra}), protocol=3)))
    return Source(file=str(path), form="union3")


def test_union3_gives_rows_systematics_and_limits_in_the_observed_band(tmp_path):
    table = load(union3(tmp_path / "inputs.pickle"), "salt2", {"z": Range(min=0.03)})
    assert list(table["name"]) == ["sn1", "sn2", "sn3"] and list(table["sample"]) == [
        "Near",
        "Far",
        "Far",
    ]
    assert table.rows.loc[
        0, ["mb_err", "c_err", "cov_mb_x1", "cov_mb_c"]
    ].tolist() == pytest.approx([0.1, 0.04, 0.002, 0.001])
    assert table.derivatives[2, 0] == pytest.approx([0.010, 0.011]) and len(table.systematics) == 2
    depths = Depths.of(Catalogue.of(table, Unity()), Unity(default_limit={"mode": "fitted"}))
    limit, width = depths.at({"mag_limit": depths.priors[:, 0]})
    assert limit == pytest.approx([18.1, 24.5, 24.9]) and list(depths.b) == [-1.4, 0, 0.7]
    assert list(depths.priors[:, 0]) == [18, 24] and list(width) == [1, 0.5, 0.5]


def test_a_pickle_that_would_call_anything_else_is_refused_unrun(tmp_path):
    class Opener:
        def __reduce__(self):
            return open, (str(tmp_path / "made"), "w")

    with pytest.raises(InputError, match=r"asks for .*open, and only arrays are allowed"):
        load(union3(tmp_path / "inputs.pickle", Opener()), "salt2")
    assert not (tmp_path / "made").exists()
    (tmp_path / "text").write_text("name z\n")
    with pytest.raises(InputError, match="is not a Union3 input file"):
        load(Source(file=str(tmp_path / "text"), form="union3"), "salt2")


def test_keep_flags_restores_the_rows_with_those_flags_alone():
    rows = catalogue_rows(4).assign(failed_cut=["", "o", "o,z", "p"])
    assert len(table_of(rows)) == 1
    table = table_of(rows, keep_flags=["o"])
    assert list(table["flagged"]) == [0, 1] and list(table.excluded["name"]) == ["sn2", "sn3"]
