"""`model: bayesn`: its likelihood against quadrature, and what its peak recovers."""

import bayesn_support
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from bayesn_support import fit_rows
from builders import table_of, variables_at
from scipy import stats

import candlewick as cw
from candlewick.cosmology import external_variance
from candlewick.data import blinding, load
from candlewick.inference import packing
from candlewick.inference.about_peak import about_peak
from candlewick.models.bayesn.method import BARE, METHOD, Bayesn

STILL = {"lensing": 0, "peculiar_velocity": 0}


@pytest.fixture(scope="module")
def peak(compiled):
    def fitted(rows, shifts=None, **options):
        given = cw.read(rows, systematics=shifts) if not isinstance(rows, cw.Table) else rows
        settings = Bayesn(**STILL | options)
        table = load.for_fit(given, "distances", {}, settings.calibrators) if given.basis else given
        return about_peak(compiled("bayesn"), METHOD.prepare(table, settings))

    return fitted


def recovers(posterior, **truths):
    for name, truth in truths.items():
        draws = posterior.draws[name][0]
        assert np.all(np.abs(draws.mean(axis=0) - truth) < 4 * draws.std(axis=0)), name


def literal(rows, shifts, at):
    """The log likelihood, by summing over A_V and R_V with the three estimates' own covariance."""
    av, rv = np.meshgrid(np.arange(0.002, 4, 0.004), np.arange(1.21, 6, 0.02))
    weights = stats.expon.pdf(av, scale=at["tau_A"]) * 0.004
    law = stats.norm.pdf(rv, at["mean_RV"], at["sigma_RV"])
    weights *= law / law.sum(axis=0)
    total, ebv = 0.0, av * (1 / rv - 1 / 2.61)
    for one, moved in zip(rows.itertuples(), shifts.iloc[:, 2:].to_numpy(), strict=True):
        mu = FlatLambdaCDM(70, at["omega_m"]).distmod(one.z).value + at["mu_offset"]
        mu -= at["delta_0"] * (one.host_logmass > 10)
        scatter = at["sigma_grey"] ** 2 + external_variance(np.array(one.z), 0, 300, 0.055)
        seen = [one.mu + one.free_dmu - mu, one.free_av, one.free_ebv] - moved * at["systematic"]
        covariance = np.diag([0.05**2 + scatter, 0.06**2, 0.04**2])
        covariance[0, 1] = covariance[1, 0] = -0.8 * 0.05 * 0.06
        means = np.stack([-1.4 * ebv, av + 1.5 * ebv, ebv], axis=-1)
        normal = np.sum(weights * stats.multivariate_normal(seen, covariance).pdf(means))
        limit, width = at["mag_limit"], at["mag_limit_width"]
        peaks, spread = mu - 19 + 1.1 * av + 0.4 * ebv, np.sqrt(width**2 + 0.15**2 + scatter)
        found = np.sum(weights * stats.norm.cdf(limit, peaks, spread))
        normal *= stats.norm.cdf(limit, one.peak_mag, width) / found
        broad = np.sqrt(np.diag(covariance) + np.square([0.7, 0.7, 0.2]))
        outlier = stats.norm.pdf(seen, 0, broad).prod()
        total += np.log((1 - at["f_outlier"]) * normal + at["f_outlier"] * outlier)
    return total


def test_the_density_is_that_of_quadrature(compiled):
    rows = fit_rows(6, limit=21.5, z_range=(0.1, 0.45))
    rows.loc[0, "mu"] += 0.6  # an outlier
    rows.loc[0, "peak_usual"] += 0.6
    shifts = bayesn_support.shifts_for(rows)
    problem = METHOD.prepare(table_of(rows, "distances", systematics=shifts), Bayesn())
    data, differences = problem.data, []
    model = compiled("bayesn")(data)
    for packed in np.random.default_rng(0).normal(0, 0.7, (3, data["n_packed"])):
        found = variables_at(model, {"packed": packed}, problem.sources() | {"bounded"})
        at = {
            k: one.item() for k, one in problem.kept({k: v[None] for k, v in found.items()}).items()
        }
        free = packing.free(data, packed)
        slopes = (packing.clamp(data, free + 1e-6) - packing.clamp(data, free - 1e-6)) / 2e-6
        pulls = (found["bounded"] - data["prior_mean"]) * data["prior_inverse_sd"]
        prior = np.log(slopes).sum() - pulls @ pulls / 2
        prior += stats.halfcauchy.logpdf([at["tau_A"], at["sigma_grey"]], scale=[1, 0.1]).sum()
        ours = model.density(packed)[0] - prior - len(rows) * 1.5 * np.log(2 * np.pi)
        differences.append(ours - literal(rows, shifts, at))
    constant = -stats.halfcauchy.logpdf(0, scale=[1, 0.1]).sum()
    assert differences == pytest.approx([constant] * 3, abs=0.03)


def test_selection_is_allowed_for(peak):
    rows = fit_rows(1500, limit=21.5, z_range=(0.05, 0.5))
    truth = {"omega_m": 0.3, "mean_RV": 2.6, "sigma_RV": 0.4, "tau_A": 0.3, "sigma_grey": 0.1}
    recovers(peak(rows), **truth, mag_limit=21.5, mag_limit_width=0.3)
    blind = peak(rows, selection=False).draws["tau_A"]
    assert blind.mean() < 0.3 - 4 * blind.std()


@pytest.mark.parametrize("split", ["host", "sample", {"host_logmass": 10}])
def test_each_side_of_a_split_has_its_own_dust(peak, split):
    rows = fit_rows(600, rv=(3.2, 2.0), tau=(0.2, 0.4))
    is_massive = rows["host_logmass"] > 10
    rows = rows.assign(sample=np.where(is_massive, "b", "a"), mu=rows["mu"] - 0.1 * is_massive)
    found = peak(rows, split=split, selection=False)
    order = slice(None, None, -1 if found.coords["group"][0] == "b" else 1)
    step = {"gamma_host_logmass": -0.1} if isinstance(split, dict) else {"delta_0": 0.1}
    recovers(found, mean_RV=np.array([3.2, 2])[order], tau_A=np.array([0.2, 0.4])[order], **step)
    assert found.draws["mean_RV"].std(axis=1).max() < 0.2
    assert ("delta_0" in found.draws) == ("delta_0" in step)


def test_outliers_are_found_and_do_no_harm(peak):
    rows = fit_rows(200)
    rows.loc[rows["z"].nlargest(4).index, "mu"] += 1.2
    found, naive = (peak(rows, selection=False, outliers=on) for on in (True, False))
    assert set(np.flatnonzero(found.objects["p_outlier"] > 0.9)) == set(rows["z"].nlargest(4).index)
    recovers(found, omega_m=0.3, sigma_grey=0.1)
    assert naive.draws["sigma_grey"].mean() > 0.17


def test_systematics_and_priors_change_the_error(peak):
    rows = fit_rows(200)
    shifts = bayesn_support.shifts_for(rows).eval("d_mu = 4 * d_mu")
    plain, wide = (peak(rows, shifts, **BARE | {"systematics": on}) for on in (False, True))
    assert wide.draws["omega_m"].std() > 1.5 * plain.draws["omega_m"].std()
    prior = {"omega_m": {"mean": 0.4, "sd": 0.002}}
    assert peak(rows, **BARE, cosmology_prior=prior).draws["omega_m"].mean() > 0.39


def test_calibrators_give_h0(peak):
    rows = fit_rows(200)
    known = FlatLambdaCDM(76, 0.3).distmod(rows["z"]).value
    is_near = rows["z"] < 0.04
    rows = rows.assign(calibrator_mu=np.where(is_near, known, np.nan), calibrator_mu_err=0.01)
    rows, shifts = rows.drop(rows.index[is_near][10:]), bayesn_support.shifts_for
    sure, unsure = (
        peak(one, shifts(one), calibrators=True, selection=False)
        for one in (rows, rows.assign(calibrator_mu_err=0.3))
    )
    recovers(sure, H0=76)
    assert sure.draws["H0"].std() < 2 and unsure.draws["H0"].std() > 3


def test_blinding_moves_the_cosmology_and_not_the_dust(peak, tmp_path):
    (key := tmp_path / "key").write_text("a secret phrase")
    table = table_of(fit_rows(200, limit=22), "distances")
    plain, blind = (
        peak(one).means() for one in (table, blinding.blind(table, key, ["omega_m"], []))
    )
    offset = blinding.offsets(key.read_bytes(), ["omega_m"])["omega_m"]
    assert blind["omega_m"] - plain["omega_m"] == pytest.approx(offset, abs=0.01)
    for name in ("mean_RV", "tau_A", "mag_limit"):
        assert blind[name] == pytest.approx(plain[name], abs=0.01)


def test_distances_have_the_errors_that_they_state(peak):
    table = table_of(fit_rows(600), "distances")
    options = Bayesn(**STILL | BARE)
    rows = METHOD.supernovae(table, options, None, peak(table, **BARE))
    assert (rows["residual"] / rows["mu_err"]).std() == pytest.approx(1, abs=0.12)
    assert abs(rows["residual"].mean()) < 0.01 and rows["av"].mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        ("peak_sd", {}, "needs the column peak_sd"),
        ("host_logmass", {"split": "host"}, "the hosts are all alike"),
        ([], {"split": {"free_av": 0.3}}, "fits free_av itself"),
    ],
)
def test_what_cannot_be_fitted_is_refused(dropped, options, message):
    with pytest.raises(cw.InputError, match=message):
        cw.fit(fit_rows().drop(columns=dropped), model="bayesn", quiet=True, **options)


@pytest.mark.parametrize("column", ["av", "z"])
def test_a_cut_on_what_is_fitted_is_warned_of(column):
    table = load.for_fit(cw.read(fit_rows().assign(av=0.1)), "distances", {column: {"max": 0.4}})
    remarks = METHOD.prepare(table, Bayesn()).remarks
    assert any(f"WARNING: the cut on {column}" in one for one in remarks) == (column == "av")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_whole_blinded_fit_with_a_probe_and_a_variant(tmp_path):
    (key := tmp_path / "key").write_text("a secret phrase")
    rows = fit_rows(60)
    table = cw.read(rows, systematics=bayesn_support.shifts_for(rows))
    settings = {"probes": ["cmb"], "cosmology": "flat_wcdm", "split": "host", "selection": False}
    settings |= {"variants": {"one": {"split": None}}, "blinding_key": str(key)}
    sampler = {"chains": 2, "warmup": 60, "draws": 60, "max_extensions": 0, "max_treedepth": 4}
    result = cw.fit(table, quiet=True, cores=1, sampler=sampler, **settings)
    assert not {"peak_mag", "peak_usual", "file_mu"} & set(result.supernovae)
    result.save(tmp_path / "out")
    summary = result.summary
    assert summary["model"] == "bayesn" and {"probes", "comparison"} < summary["metrics"].keys()
    assert {"mean_RV[light]", "tau_A[massive]", "w"} < summary["parameters"].keys()
    assert summary["metrics"]["comparison"]["main"]["tau_A[light]"] > 0
    assert (tmp_path / "out/figures/dust.png").is_file()
