"""What validation concludes from refits, what it refuses, and the probes of its surveys."""

import numpy as np
import pytest
from scipy import stats

import candlewick as cw
from candlewick import cosmology
from candlewick.analysis.setup import Keywords
from candlewick.cosmology.probes import Likelihood
from candlewick.data.load import for_fit
from candlewick.errors import InputError
from candlewick.inference.about_peak import NoPeak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.validation import DustReplicator
from candlewick.reporting import marks
from candlewick.studies import refits
from candlewick.studies.refits import Refitter
from candlewick.studies.validation import Findings

OPTIONS = UnityDust()
KNOWN = {"datasets": ["sim_pantheon_g10_1", "sim_pantheon_g10_2"], "truth": {"omega_m": 0.3}}


@pytest.fixture(scope="module")
def table():
    return for_fit(cw.simulate("unity_dust", scale=0.3), "salt2", {})


def members(table, bias, size=400):
    """Rows as `Refitter` gives them, with honest errors of 0.02 and a bias of 0.1 z in distance."""
    rng, z = np.random.default_rng(0), refits.redshifts(table, OPTIONS)
    rows = []
    for number in range(size):
        truth, miss = rng.normal(0.3, 0.05), rng.normal(bias, 0.02)
        distances = 0.1 * z + rng.normal(0, 0.03, len(z))
        distances -= np.interp(table["z"], z, distances).mean()
        row = {"survey": number, "z_min": z[0], "z_max": z[-1], "omega_m_truth": truth}
        row |= {"omega_m": truth + miss, "omega_m_err": 0.02}
        row["omega_m_rank"] = stats.norm.cdf(-miss / 0.02)
        rows.append(row | {f"mu_bias_{k}": one for k, one in enumerate(distances, 1)})
    return rows


@pytest.mark.parametrize(("bias", "covered"), [(0.0, 0.683), (0.02, 0.477)])
def test_bias_and_coverage_are_against_each_surveys_own_truth(table, bias, covered):
    findings = Findings(table, OPTIONS, members(table, bias))
    found = findings.metrics["parameters"]["omega_m"]
    assert found["bias"] == pytest.approx(bias, abs=0.003)
    assert found["bias_err"] == pytest.approx(0.001, rel=0.15)
    assert found["in_68"] == pytest.approx(covered, abs=0.07)
    assert bool(marks.warnings_among(findings.remarks(False))) == bool(bias)
    assert not marks.warnings_among(findings.remarks(True))


def test_the_correction_moves_magnitudes_with_their_limits_and_carries_its_error(table):
    findings = Findings(table, OPTIONS, members(table, 0.0))
    corrected, z = findings.corrected(), refits.redshifts(table, OPTIONS)
    moved = corrected["mb"] - table["mb"]
    assert moved == pytest.approx(-0.1 * (table["z"] - table["z"].mean()), abs=0.005)
    assert corrected["mag_limit_offset"] - table["mag_limit_offset"] == pytest.approx(moved)
    each = findings.fits.filter(like="mu_bias").to_numpy()
    each = np.array([np.interp(table["z"], z, one) for one in each])
    shifts = corrected.derivatives[0, :, len(table.systematics) :]
    assert np.allclose(shifts @ shifts.T, np.cov(each.T) / len(each), atol=1e-12)
    fitted = prepare(corrected, UnityDust(systematics=False)).coords["source"]
    assert fitted == list(corrected.systematics[len(table.systematics) :])


def test_failed_refits_are_counted_listed_and_warned_of(table):
    failed = [{"survey": 9, "failure": "no luck"}]
    findings = Findings(table, OPTIONS, members(table, 0.0, 5) + failed)
    assert (findings.metrics["surveys"], findings.metrics["failed"]) == (5, 1)
    assert list(findings.fits["failure"]) == [""] * 5 + ["no luck"]
    assert "1 of 6 refits failed" in marks.warnings_among(findings.remarks(False))[0]
    assert "5 surveys say little" in marks.warnings_among(findings.remarks(True))[1]
    with pytest.raises(InputError, match="only 1 of 2 surveys could be refitted: no luck"):
        Findings(table, OPTIONS, members(table, 0.0, 1) + failed).corrected()


def test_a_survey_with_no_peak_goes_to_chains_and_fails_only_if_they_do(table, monkeypatch):
    def no_peak(*arguments):
        raise NoPeak("no peak")

    def no_chains(*arguments):
        raise RuntimeError("no chains")

    monkeypatch.setattr(refits, "about_peak", no_peak)
    monkeypatch.setattr(refits, "fit", no_chains)
    refit = Refitter(table, OPTIONS, DustReplicator(table, OPTIONS), None, at_peak=True)
    assert refit(table, {"omega_m": 0.3}, 1)["failure"] == "no chains"


def test_surveys_that_stop_short_of_the_catalogue_correct_nothing(table):
    findings = Findings(table, OPTIONS, [one | {"z_max": 0.4} for one in members(table, 0.0, 5)])
    assert "beyond the surveys' redshifts" in marks.warnings_among(findings.remarks(False))[0]
    with pytest.raises(InputError, match="beyond the surveys' redshifts"):
        findings.corrected()


def test_probes_and_priors_scatter_about_the_surveys_truth_as_their_errors_say(table):
    prior = {"wa": {"mean": 0.0, "sd": 0.2}}
    options = UnityDust(cosmology="flat_w0wa", probes=["cmb"], cosmology_prior=prior)
    problem, rng = prepare(table, options), np.random.default_rng(0)
    true = {"omega_m": 0.36, "w0": -1.1, "wa": -0.5}
    anew = [refits.measured_anew(problem, true, rng).data for _ in range(300)]
    real, universe = Likelihood.within(problem.data), cosmology.expand(true)
    chi2 = [Likelihood.within(data).chi2(universe) for data in anew]
    assert real.chi2(universe) > 10 and np.mean(chi2) == pytest.approx(real.dof, abs=0.25)
    means = np.array([data["cosmology_prior_mean"][2] for data in anew])
    assert (means.mean(), means.std()) == pytest.approx((-0.5, 0.2), abs=0.035)


@pytest.mark.parametrize(
    ("options", "at_peak"),
    [
        ({}, True),
        ({"cosmology": "flat_wcdm"}, False),
        (
            {"cosmology": "flat_wcdm", "cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 0.01}}},
            True,
        ),
        ({"cosmology": "flat_w0wa", "probes": ["cmb"]}, False),
        ({"cosmology": "flat_w0wa", "probes": ["desi_dr2", "cmb"]}, True),
    ],
)
def test_a_curved_ridge_is_left_to_chains(options, at_peak):
    assert refits.suits_peak(UnityDust(**options)) == at_peak


def checked(model="unity_dust", **settings):
    return Keywords.of(model, settings).checked(None, "fit")


def test_true_is_enough_and_more_surveys_keep_the_first():
    assert checked(validate=False).known_surveys() == []
    usual, more = (checked(validate=one).known_surveys() for one in (True, {"surveys": 50}))
    assert len({one.seed for one in usual}) == 40 and more[:40] == usual
    assert checked(validate=True).settings()["validate"]["correct"] is False


def test_the_users_surveys_can_have_options_of_their_own():
    setup = checked(lensing=0.04, validate=KNOWN | {"options": {"peculiar_velocity": 0}})
    options = setup.check().case.parsed()
    assert (options.lensing, options.peculiar_velocity) == (0.04, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "tripp", "validate": True}, "only unity_dust takes `validate`"),
        ({"validate": True, "reweight": {}}, "neither `reweight` nor `calibrators`"),
        ({"validate": True, "calibrators": True}, "neither `reweight` nor `calibrators`"),
        ({"validate": {"correct": True}, "variants": {"a": {}}}, "the main fit alone"),
        ({"validate": {"survey": 3}}, "did you mean 'surveys'"),
        ({"validate": {"surveys": 1}}, "validate.surveys"),
        ({"validate": {"files": ["a.csv"]}}, "together with their `truth`"),
        ({"validate": {"files": ["no/*.csv"], "truth": {"omega_m": 0.3}}}, "matches no file"),
        ({"validate": KNOWN | {"truth": {"w": -1}}}, "give omega_m"),
        ({"validate": KNOWN | {"truth": {"Om": 0.3}}}, "Om is not one of"),
        ({"validate": KNOWN | {"datasets": ["sim_pantheon_g10_1"]}}, "two or more"),
        ({"validate": KNOWN | {"conditions": {"preset": "des"}}}, "remove `conditions`"),
        ({"validate": KNOWN | {"options": {"lensng": 0}}}, "did you mean 'lensing'"),
        ({"validate": KNOWN | {"options": {"cosmology": "lcdm"}}}, "must be that of the analysis"),
        ({"validate": {"options": {"lensing": 0}}}, "give them to the analysis"),
    ],
)
def test_what_cannot_be_validated_is_refused_before_any_fit(settings, message):
    with pytest.raises(InputError, match=message):
        checked(**settings)
