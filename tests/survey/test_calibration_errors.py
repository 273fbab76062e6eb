"""The systematics of a simulated survey, against those of `salt` on its light curves."""

import numpy as np
import pytest

import candlewick as cw


@pytest.mark.parametrize("photo_z", [None, pytest.param({}, marks=pytest.mark.slow)])
def test_they_are_those_of_the_salt_fits(simulate, folder, tmp_path, photo_z):
    errors = {"zero_point": 0.02, "wavelength": 3, "standards_slope": 0.05, "mw_scale": 0.1}
    keys = {"keep_light_curves": True, "out": tmp_path / "out", "photo_z": photo_z}
    table = simulate(sample={"size": 9}, calibration_errors=errors, **keys)
    [path] = tmp_path.rglob("light_curves.csv")
    slope = {"surveys": {"all": {"zero_point_terms": [0, 0.05]}}}  # far above where a refit stops
    settings = {"zero_point_error": 0.02, "wavelength_error": 3, "mw_scale_error": 0.1}
    settings |= {"rest_wavelengths": (3500, 8000), "alternatives": {"standard_stars": slope}}
    fits = cw.salt(path, folder / "salt3", path.with_name("filters"), quiet=True, **settings)
    theirs = fits.systematics.replace({"systematic": {":all": ""}}, regex=True)
    assert set(theirs["systematic"]) == set(table.systematics)
    for name, own in theirs.groupby("systematic"):
        expected = own.set_index("name").reindex(table["name"]).iloc[:, 1:].fillna(0).to_numpy().T
        found = table.derivatives[..., table.systematics.index(name)]
        assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected), name


def test_there_are_none_by_default(simulate):
    assert not simulate(sample={"size": 9}).systematics
