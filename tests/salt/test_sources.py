"""The fitter takes any source, and light curves in memory are fitted as they are."""

import numpy as np
import pandas as pd
import pytest
import salt_support
import sncosmo

import candlewick as cw
from candlewick.data.formats import sheet
from candlewick.photometry import curve_files, fitter
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.light_curves import LightCurve
from candlewick.photometry.source import MilkyWay, Model, Points, Scatter

LABELS = ["r", "g", "i"]


class Fireball:
    """A Gaussian pulse, with one parameter of its own: the power of wavelength in its spectrum."""

    phase, wavelength = np.arange(-20, 50.1, 0.5), np.arange(3000.0, 9000, 10)
    longest_steps = (1.0,)

    def spectra(self, power):
        return 1e-8 * np.outer(np.exp(-((self.phase / 12) ** 2)), (self.wavelength / 5000) ** power)

    def fluxes(self, own, weights, reach):
        spectra = self.spectra(*own)[:, reach]
        return np.array([spectra, spectra * np.log(self.wavelength[reach] / 5000)]) @ weights

    def scatter(self, bands, z, weights, reach):
        return Scatter(np.zeros(len(bands)), lambda own, phase, band: np.zeros(len(phase)))

    def oddness(self, own):
        return 0.0


def test_another_source_is_recovered_from_sncosmos_fluxes():
    source, z, truth = Fireball(), 0.1, np.array([58003.3, 18.0, -1.5])
    mjd, band = np.tile(np.arange(57990.0, 58030, 4), 3), np.repeat(LABELS, 10)
    theirs = np.array([sncosmo.Bandpass(*salt_support.transmission(one)) for one in band])

    def observed(t0, magnitude, power):
        spectra = sncosmo.TimeSeriesSource(source.phase, source.wavelength, source.spectra(power))
        model = sncosmo.Model(spectra, [sncosmo.F99Dust(3.1)], ["mw"], ["obs"])
        model.set(z=z, t0=t0, amplitude=10 ** (-0.4 * magnitude), mwebv=0.1)
        return model.bandflux(theirs, mjd, 27.5, "ab")

    flux = observed(*truth)
    rows = {"name": "a", "mjd": mjd, "band": band, "flux": flux, "zp": 27.5}
    table = sheet.of(pd.DataFrame(rows).assign(flux_err=(error := 0.02 * flux.max())))
    curve = LightCurve("one", {}, **curve_files.read(table).arrays())
    bands = [Bandpass(one, salt_support.transmission(one)) for one in LABELS]
    found = fitter.fit(Model(source, bands, z, MilkyWay(0.1)), Points.of(curve, LABELS), (-15, 45))
    assert found.parameters == pytest.approx(truth, abs=2e-3)
    slopes = np.array([observed(*(truth + step)) - flux for step in 1e-4 * np.eye(3)]) / 1e-4
    variances = np.diag(np.linalg.inv(slopes @ slopes.T / error**2))
    assert np.diag(found.covariance) == pytest.approx(variances, rel=0.01)


def test_tables_in_memory_are_named_by_their_rows_and_join_files(salt, exact, nominal, tmp_path):
    is_first = exact["name"] == "sn000x"
    exact[is_first].to_csv(path := tmp_path / "first.csv", index=False)
    redshifts = exact[["name", "z"]].drop_duplicates()
    fits = salt([path, exact[~is_first].drop(columns="z")], metadata=redshifts)
    pd.testing.assert_frame_equal(fits.catalogue, nominal.catalogue)
    with pytest.raises(cw.InputError, match="the table in memory, row 3, column flux_err"):
        salt(exact.assign(flux_err=exact["flux_err"].mask(exact.index == 3, -1)))
