"""A dataset's discovery filters, and the offsets that they give."""

import numpy as np
import pandas as pd
import pytest
import sncosmo
from astropy.io import fits

from candlewick.core.paths import RESOURCES
from candlewick.data import download, registry, surveys
from candlewick.errors import InputError
from candlewick.survey import depths
from candlewick.survey.depths import band_offsets, table_offsets

ROWS = pd.DataFrame({"sample": ["near", "far", "far"], "z_hel": [0.03, 0.4, 0.8]})


@pytest.mark.parametrize("band", ["B", "r", "F850LP", 7000])
def test_offsets_equal_synthetic_photometry_of_the_same_spectrum(band):
    wave = np.geomspace(*depths.NODES[[0, -1]], 600)
    nodes = np.log(wave), np.log(depths.NODES)
    per_hertz = np.interp(*nodes, 10 ** (-0.4 * (depths.PEAK + 48.6)))
    law = np.interp(*nodes, depths.COLOUR_LAW)
    box = sncosmo.Bandpass(np.linspace(*surveys.edges(band), 200), np.ones(200))

    def magnitude(z, c):
        flux = per_hertz * 2.99792458e18 / wave**2 * 10 ** (-0.4 * c * law)
        model = sncosmo.Model(
            sncosmo.TimeSeriesSource(np.arange(-2, 3), wave, np.tile(flux, (5, 1)))
        )
        model.set(z=z)
        return model.bandmag(box, "ab", 0.0)

    z = np.array([0.05, 0.2, 0.4])
    k0, k1 = band_offsets(band, z)
    assert k0 == pytest.approx([magnitude(one, 0) for one in z], abs=0.005)
    slopes = [(magnitude(one, 0.01) - magnitude(one, -0.01)) / 0.02 for one in z]
    assert k1 == pytest.approx(slopes, abs=0.01)


def test_at_rest_the_offsets_are_those_that_define_mb_and_c():
    (b0, b1), (_, v1) = (np.ravel(band_offsets(band, [0.0])) for band in "BV")
    assert b0 == pytest.approx(-0.11, abs=0.04)  # Vega's AB magnitude in B
    assert (b1, b1 - v1) == pytest.approx((0, 1), abs=0.07)


def test_a_table_adds_its_own_columns_to_its_bands():
    rows = surveys.name_bands(ROWS, {"far": "i"})
    k0, k1 = table_offsets(rows.assign(mag_limit_offset=0.2, mag_limit_c=0.5))
    far = band_offsets("i", ROWS["z_hel"][1:])
    assert k0 == pytest.approx(np.append(0, far[0]) - 0.2)
    assert k1 == pytest.approx(np.append(0, far[1]) + 0.5)
    assert not np.any(table_offsets(rows, in_band=False))


@pytest.mark.parametrize("band", ["sdss-r", 620, "nan"])
def test_an_unknown_band_gets_the_list_of_known_ones(band):
    with pytest.raises(InputError, match=r"file: discovery_bands.far: .* r, i, .*F850LP.*Angstrom"):
        surveys.bands_of({"far": band}, ["far"], "file")


def test_a_band_must_name_a_sample():
    with pytest.raises(InputError, match=r"discovery_bands\.Far names no sample\. Use near, far"):
        surveys.bands_of({"near": "r", "Far": "i"}, ["near", "far"], "file")


@pytest.mark.slow
def test_offsets_agree_with_the_spectrum_of_hsiao(tmp_path):
    """Another template than ours, from the package that carries it."""
    listing = RESOURCES / "checksums" / "hsiao_filters.sha256"
    pinned = download.pinned_files(registry.collections()["hsiao_filters"], listing)
    download.gather(pinned, tmp_path / "files", github="nowhere:")
    flux, header = fits.getdata(next(tmp_path.rglob("Hsiao_SED_V3.fits")), header=True)
    wave = header["CRVAL1"] + header["CDELT1"] * (np.arange(flux.shape[1]) + 1 - header["CRPIX1"])
    model = sncosmo.Model(sncosmo.TimeSeriesSource(np.arange(len(flux)) - 20.0, wave, flux))

    def magnitude(band, z):
        model.set(z=z)
        box = sncosmo.Bandpass(np.linspace(*surveys.edges(band), 200), np.ones(200))
        return model.bandmag(box, "ab", 0.0)

    mb = magnitude("B", 0.0) + 0.11
    for band, farthest in {"r": 0.6, "i": 1.0, "F125W": 2.2}.items():
        z = np.linspace(farthest / 5, farthest, 8)
        expected = [magnitude(band, one) - mb for one in z]
        assert band_offsets(band, z)[0] == pytest.approx(expected, abs=0.15)
