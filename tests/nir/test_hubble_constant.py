"""H0 from near-infrared calibrators, against quadrature and simulated truth."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from nir.nir_support import QUICK, curves_of, plain_options, true_templates
from scipy.stats import multivariate_normal, norm

import candlewick as cw
from candlewick.core import files
from candlewick.data.options import LightCurveFiles
from candlewick.errors import InputError
from candlewick.models.nir import compilations
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.hubble_constant import measure
from candlewick.models.nir.ingest import ingest
from candlewick.models.nir.model import Population, model_of
from candlewick.models.nir.options import Nir, Survey
from candlewick.models.nir.plot import calibrator_figures
from candlewick.models.nir.reading import Inputs, for_training, training_set
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.trained import Predictor, predictor_of

OPTIONS = Nir(preset="paper", bands={"J": {}}, calibrators=True)
FLOW = pd.DataFrame(
    {
        "name": list("abcdef"),
        "z": [0.015, 0.02, 0.025, 0.03, 0.035, 0.04],
        "J0": [15.55, 16.04, 16.71, 17.02, 17.30, 17.74],
    }
)
# They scatter more than the others, so that they change the dispersion.
NEAR = pd.DataFrame(
    {
        "name": ["SN2001a", "SN2002b", "SN2003c"],
        "z": [-0.001, None, 0.004],
        "J0": [12.3, 13.7, 14.0],
        "calibrator_mu": [31.0, 32.0, 32.5],
        "calibrator_mu_err": [0.05, 0.05, 0.2],
    }
)


@pytest.fixture
def prepare(tmp_path):
    def of(near=NEAR, options=OPTIONS, listed=None, limits=None):
        path = tmp_path / "peaks.csv"
        pd.concat([FLOW, near]).assign(J0_err=0.03).to_csv(path, index=False)
        keys = {"calibrator_distances": str(tmp_path / "cepheids.txt")} if listed else {}
        (tmp_path / "cepheids.txt").write_text(listed or "")
        inputs = Inputs(LightCurveFiles(light_curves=str(path), **keys))
        return training_set(inputs, limits or {}, options, None, print)[0]

    return of


def on_a_grid(prepared, options):
    """The training set's posterior of the mean and the dispersion, under flat priors."""
    sample = prepared.sample
    mean, sd = np.meshgrid(np.linspace(-19, -18, 81), np.linspace(0.02, 0.5, 49))
    spread = np.sqrt(sd[..., None] ** 2 + sample.mu_z_err**2 + 0.03**2)
    density = norm.pdf(FLOW["J0"].to_numpy() - sample.mu_z, mean[..., None], spread).prod(axis=-1)
    density /= density.sum()
    drawn = np.random.default_rng(1).choice(density.size, 4000, p=density.ravel())
    means, variances = mean.ravel()[drawn, None], sd.ravel()[drawn, None, None] ** 2
    layout = model_of(sample, {}, options).likelihood.layout
    return (
        mean,
        sd,
        density,
        Predictor(layout, {}, None, Population(means, variances, np.zeros(4000))),
    )


@pytest.mark.parametrize("assumed", [72.0, 60.0])
def test_h0_is_that_of_the_joint_posterior_whatever_scale_is_assumed(prepare, assumed):
    listed = "2001a 31 0.05 0.08\n2002b 32 0.05 0.08\n2003c 32.5 0.2 0.04\n"
    prepared = prepare(listed=listed)
    mean, sd, density, predictor = on_a_grid(prepared, OPTIONS)
    shared = np.diag([0.05, 0.05, 0.2]) ** 2 + np.outer([0.08, 0.08, 0.04], [0.08, 0.08, 0.04])
    h0 = np.geomspace(45, 115, 120)
    joint = np.zeros(len(h0))
    for means, spread, chances in zip(mean, sd[:, 0], density, strict=True):
        absolute = means[:, None] + 5 * np.log10(h0 / 72)
        left = (NEAR["J0"] - NEAR["calibrator_mu"]).to_numpy() - absolute[..., None]
        joint += chances @ multivariate_normal.pdf(
            left, cov=shared + np.eye(3) * (spread**2 + 0.03**2)
        )
    expected = np.average(h0, weights=joint)
    spread = np.average((h0 - expected) ** 2, weights=joint) ** 0.5

    predictor.population.mean[:] += 5 * np.log10(assumed / 72)
    options = OPTIONS.model_copy(update={"hubble_constant": assumed})
    found = measure(prepared, predictor, options, seed=1)
    assert found.draws.mean() == pytest.approx(expected, abs=0.1 * spread)
    assert found.draws.std() == pytest.approx(spread, rel=0.05)
    assert list(np.sign(found.rows["residual"][:2])) == [-1, 1]
    assert not found.remarks()


def test_the_summary_leads_with_h0_and_the_figure_shows_each_calibrator(prepare, tmp_path):
    prepared = prepare()
    summary = {"parameters": {"mean_MJ": {}}, "diagnostics": {"max_rhat": 1.0}}
    summary |= {"metrics": {}, "remarks": []}
    result = SimpleNamespace(summary=summary, folder=tmp_path)
    assert not list(calibrator_figures(result))
    found = measure(prepared, on_a_grid(prepared, OPTIONS)[3], OPTIONS, seed=1)
    found.add_to(summary)
    assert list(summary["parameters"]) == ["H0", "mean_MJ"]
    files.write_text(tmp_path / "tables/calibrators.csv", found.rows.to_csv(index=False))
    (made,) = calibrator_figures(result)
    shown = made.figure.axes[0].lines[0].get_ydata().astype(float)
    # A calibrator that is 0.2 mag brighter gives an H0 that is lower by as much.
    assert 5 * np.log10(shown / shown[2]) == pytest.approx([-0.2, 0.2, 0], abs=0.01)


@pytest.mark.slow
def test_a_whole_fit_stores_h0_and_its_calibrators(tmp_path):
    peaks = pd.concat([FLOW, NEAR]).assign(J0_err=0.03)
    options = OPTIONS.plain() | {"hyperprior": "regression", "trainer": "gibbs"}
    result = cw.fit(peaks, model="nir", **options | {"cross_validation": {"replicates": 0}})
    result.save(tmp_path / "fit")
    h0 = files.read_json(tmp_path / "fit/summary.json")["parameters"]["H0"]
    # The mean peaks of the two sets, by Hubble's law.
    absolute = (NEAR["J0"] - NEAR["calibrator_mu"]).mean()
    megaparsecs = 10 ** ((FLOW["J0"] - absolute - 25) / 5)
    expected = (299792.458 * FLOW["z"] * (1 + 0.8 * FLOW["z"]) / megaparsecs).mean()
    assert h0["mean"] == pytest.approx(expected, abs=h0["sd"] / 2)
    assert list(pd.read_csv(tmp_path / "fit/tables/calibrators.csv")["name"]) == list(NEAR["name"])


def test_calibrators_leave_the_training_set_and_need_no_redshift(prepare, tmp_path):
    prepare(limits={"z": {"min": 0.018}}).write(tmp_path / "sample.npz")
    found = Ingested.read(tmp_path / "sample.npz")
    assert found.sample.names == tuple("bcdef")
    near = found.part(calibrators=True)[0]
    assert near.names == tuple(NEAR["name"])
    assert list(near.fitted["J0"].value) == list(NEAR["J0"])
    assert np.array(found.covariance) == pytest.approx(np.diag(NEAR["calibrator_mu_err"] ** 2))

    plain = prepare(options=Nir(bands={"J": {}}))
    assert not plain.metadata["calibrator"].any()
    assert plain.sample.names == (*"abcdef", "SN2003c")


def test_doubtful_calibrators_are_refused_or_warned_of(prepare):
    with pytest.raises(InputError, match="no row is one"):
        prepare(NEAR.drop(columns="calibrator_mu"))
    with pytest.raises(InputError, match="calibrator_mu is 16 for SN2001a"):
        prepare(NEAR.assign(calibrator_mu=16.0))
    both = Nir(bands={"J": {}, "H": {}}, calibrators=True)
    with pytest.raises(InputError, match=r"SN2001a.* has no band that the other"):
        prepare(NEAR.assign(J0=None, H0=13.0, H0_err=0.1), both)
    with pytest.raises(InputError, match="have no errors"):
        prepare(NEAR.drop(columns="calibrator_mu_err"))
    assert not prepare(NEAR.assign(calibrator_mu_err=0.0)).covariance.any()
    prepared = prepare(NEAR.assign(calibrator_mu=[31, 36.5, 32.5]))
    found = measure(prepared, on_a_grid(prepared, OPTIONS)[3], OPTIONS, seed=1)
    assert "SN2002b" in " ".join(found.remarks())


def test_the_samples_of_dhawan_et_al(tmp_path):
    flow = "# SN +/-\n" + "".join(
        f"{name} 0.1 0.1 0.1 0.03 0.0001 0.1 17.1 0.02 0.1 {dm15} host S 1 0.081 -0.05 CSP\n"
        for name, dm15 in (("PTF10mwb", 1.1), ("#SN2b", 1.1), ("SN3c", 1.9))
    )
    contents = {
        "hubbleflow.dat": flow,
        "calibrators.dat": "SN1a 12.8 0.02 31.3 0.05 -18.5 0.05 0.2 1.1 host S 4 0.162 0 ref CSP\n",
        "calib_lcs/a.dat": "SN1a 0.004 1 1\nfilter J\n-3 12.9 0.02\n",
        "hflow_lcs/spl/b.dat": "ptf10mwb 0.031 1 1\nfilter J\n55000 17.2 0.02\n",
        "hflow_lcs/c.dat": "SN3c 0.031 1 1\nfilter J\n55000 17.2 0.02\n",
    }
    for path, text in contents.items():
        files.write_text(tmp_path / path, text)
    curves, peaks = (
        compilations.RECIPES[name]({"dhawan2018_files": tmp_path})
        for name in ("dhawan2018", "dhawan2018_peaks")
    )
    keys = ["name", "z_hel", "z", "mw_ebv", "calibrator_mu", "k_corrected", "dereddened"]
    assert curves.table[keys].fillna(0).to_numpy().tolist() == [
        ["SN1a", 0.004, 0, 0.2, 31.3, 1, 0],
        ["ptf10mwb", 0.031, 0.03, 0.1, 0, 1, 1],
    ]
    assert list(peaks.table["J0"]) == [17.1, 12.8]
    assert list(curves.left_out["name"]) == list(peaks.left_out["name"]) == ["SN3c"]


@pytest.mark.slow
def test_simulated_surveys_recover_h0_with_honest_errors():
    options = plain_options(bands={"H": {}, "Ks": {}}, calibrators=True, hyperprior="regression")
    templates, pulls = true_templates(options), []
    for seed in range(60):
        rows = simulate(Survey(bands=options.bands, n_supernovae=36, cadence=6), seed).rows
        curves = curves_of(rows)
        # The simulation has H0 = 72. Moving every calibrator nearer makes the truth 76.
        known = rows.groupby("name")["sim_mu"].first()[:9] - 5 * np.log10(76 / 72)
        known += np.random.default_rng([seed, 1]).normal(0, 0.06, 9)  # not the simulation's stream
        curves.metadata["calibrator_mu"] = curves.metadata["name"].map(known)
        curves.metadata["calibrator_mu_err"] = 0.06
        prepared = for_training(ingest(curves, options, None), options)
        model = model_of(prepared.sample, templates, options)
        predictor = predictor_of(model, templates, run_gibbs(model, seed, QUICK))
        draws = measure(prepared, predictor, options, seed).draws
        pulls.append((draws.mean() - 76) / draws.std())
    assert abs(np.mean(pulls)) < 3 / np.sqrt(60)
    assert np.std(pulls, ddof=1) == pytest.approx(1, abs=3 / np.sqrt(120))
