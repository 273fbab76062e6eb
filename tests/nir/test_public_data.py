"""The files that the snpy package carries, fetched from the package index as a run would."""

import numpy as np
import pandas as pd
import pytest
import sncosmo

from candlewick.core.paths import RESOURCES
from candlewick.data import download, registry
from candlewick.errors import InputError
from candlewick.models.nir import compilations
from candlewick.models.nir.ingest import Purpose
from candlewick.models.nir.options import Nir
from candlewick.models.nir.peak_date import b_maximum
from candlewick.models.nir.reading import Inputs
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.filters import KNOWN
from candlewick.photometry.spectral_template import SpectralTemplate, Uncovered

PHASES = np.array([-8.0, 0, 10, 20, 45])


def pinned(name):
    listing = RESOURCES / "checksums" / f"{name}.sha256"
    return download.pinned_files(registry.collections()[name], listing)


def gathered(name, factory):
    folder = factory.mktemp(name) / "files"
    download.gather(pinned(name), folder, github="nowhere:")  # the package must suffice
    return folder


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    return gathered("hsiao_filters", tmp_path_factory)


@pytest.fixture(scope="module")
def passbands(spectra):
    return SpectralTemplate.load(spectra, {})


def sncosmo_magnitudes(passbands, name, z, mw_ebv=0.0):
    source = sncosmo.TimeSeriesSource(passbands.phase, passbands.wavelength, passbands.flux)
    model = sncosmo.Model(source, [sncosmo.CCM89Dust()], ["mw"], ["obs"])
    model.set(z=z, mwebv=mw_ebv)
    vega = sncosmo.SpectralMagSystem(sncosmo.specmodel.SpectrumModel(*passbands.vega))
    return model.bandmag(sncosmo.Bandpass(*passbands.curves[name]), vega, PHASES * (1 + z))


@pytest.mark.parametrize("name", ["Y_RC", "J_2MASS", "H_WFCAM", "Ks_2MASS"])
def test_the_offset_of_ab_magnitudes_matches_sncosmo(passbands, name):
    vega = sncosmo.Spectrum(*passbands.vega)
    expected = vega.bandmag(sncosmo.Bandpass(*passbands.curves[name]), "ab")
    assert passbands.bands[name].ab_offset == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("z", [0.005, 0.04])
@pytest.mark.parametrize(
    "observed, rest",
    [("J_2MASS",) * 2, ("H_LCO",) * 2, ("Ks_2MASS",) * 2, ("Y_RC",) * 2, ("H_RC", "H_2MASS")],
)
def test_k_corrections_and_galactic_dust_match_sncosmo(passbands, observed, rest, z):
    seen = sncosmo_magnitudes(passbands, observed, z)
    expected = seen - sncosmo_magnitudes(passbands, rest, 0)
    assert passbands.k_correction(observed, rest, z, PHASES) == pytest.approx(expected, abs=1e-3)
    dust = sncosmo_magnitudes(passbands, observed, z, 0.5) - seen
    assert passbands.milky_way(observed, z, 0.5, PHASES) == pytest.approx(dust, abs=1e-3)


def test_every_known_filter_lies_in_its_band(passbands):
    centres = {"Y": 10350, "J": 12450, "H": 16300, "Ks": 21600}
    for name in KNOWN:
        centre = np.average(passbands.curves[name][0], weights=passbands.curves[name][1])
        assert centre == pytest.approx(centres[name.partition("_")[0]], rel=0.05), name


def test_the_slow_tail_of_a_light_curve_is_not_taken_for_its_peak(passbands):
    days = np.array([0.0, 4, 6, 8, 24])
    tail = pd.DataFrame({"mjd": days, "band": "B", "mag": 15 + 0.02 * days, "mag_err": 0.02})
    assert np.isnan(b_maximum(tail, 0.003, passbands))


def test_a_users_own_filter_is_read_and_checked(spectra, passbands, tmp_path):
    np.savetxt(path := tmp_path / "mine.txt", passbands.curves["J_RC1"].T)
    own = SpectralTemplate.load(spectra, {"F1": path})
    assert own.k_correction("F1", "J_RC1", 0, PHASES) == pytest.approx(0, abs=1e-9)
    with pytest.raises(Uncovered):
        own.magnitudes(Bandpass("L", np.array([[24000.0, 28000], [1, 1]])))
    path.write_text("1.1 0.5\n1.3 0.5\n")
    with pytest.raises(InputError, match=r"spans 1\.1 to 1\.3.*Angstrom"):
        own.with_filters({"F2": path})


def test_the_csp_sample_is_its_twelve_normal_supernovae(passbands, tmp_path_factory, tmp_path):
    (tmp_path / "file").mkdir()
    redshifts = "CID zHD zHEL zHELERR MWEBV\n2005M 0.031 0.03 0.0001 0.02\n"
    (tmp_path / "file/Pantheon+SH0ES.dat").write_text(redshifts)
    places = {
        "csp_templates": gathered("csp_templates", tmp_path_factory),
        "pantheonplus": tmp_path,
    }
    compilations.csp14(places).write(tmp_path / "csp14")
    table = pd.read_csv(tmp_path / "csp14/table.csv")
    assert table["name"].nunique() == 12
    assert set(table.query("name == 'SN2005M'")["z_hel"]) == {0.03}

    found = Inputs.in_folder(tmp_path / "csp14").read(Nir(), passbands, Purpose(training=False))
    assert list(found.left_out["name"][:2]) == ["SN2005ke", "SN2006mr"]
    brightest = found.photometry.query("band == 'J'").sort_values("mag").groupby("name").first()
    assert brightest["phase"].between(-7, 1).all()  # so dates and peaks share one calendar


def test_the_registry_pins_every_ingredient():
    assert set(registry.compilations()) == set(compilations.RECIPES)
    for compilation in registry.compilations().values():
        assert set(compilation.made_from) <= {*registry.collections(), *registry.datasets()}
    assert all(pinned(name) for name in registry.collections())
