"""Which redshifts are integrated over, how they are read, and who refuses them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from builders import catalogue_rows, distance_rows, table_of
from scipy.interpolate import PchipInterpolator

import candlewick as cw
from candlewick.cosmology import FIDUCIAL, distance_modulus
from candlewick.data.columns import SCANNED
from candlewick.data.redshifts import Curves, Hosts, scan_column
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.models.common import photometric
from candlewick.models.common.redshift_sum import Nodes, as_distance_errors
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import populations
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.validation import DustReplicator


def blurred(rows):
    return rows.assign(z_err=0.04 * (1 + rows["z"]) * (rows["z"] > 0.13))


def scanned(rows, precision=0.0):
    given = {}
    for node, dz in enumerate(np.linspace(-0.1, 0.1, 5), 1):
        own = {name: rows.get(name, -precision * dz**2 / 2) for name in SCANNED}
        own |= {"z": (rows["z"] + dz).where(rows["z_err"] > 0), "c": rows["c"] - dz}
        given |= {scan_column(name, node): values for name, values in own.items()}
    return pd.concat([rows, pd.DataFrame(given)], axis=1)


ROWS = blurred(catalogue_rows(60))


def test_curves_are_monotone_cubics_through_each_row_of_points():
    x = np.array([[0, 1, 2, 3.5, 5], [0, 1, 3, 4, np.nan]])
    y = np.array([[0, 1, 4, 3, 9], [1, 2, 2.5, 6, np.nan]])
    at = np.tile(np.linspace(1, 3, 9), (2, 1))
    values, slopes = Curves(x, at)(y)
    for row, size in enumerate((5, 4)):
        expected = PchipInterpolator(x[row, :size], y[row, :size])
        assert values[row] == pytest.approx(expected(at[row]))
        assert slopes[row] == pytest.approx(expected(at[row], 1))


def test_a_few_broad_redshifts_only_widen_their_errors():
    rows = distance_rows(1000).assign(z_err=0.0)
    few = table_of(rows.assign(z_err=0.01 * (rows.index % 100 == 50)), "distances")
    assert not photometric.integrated(few).any()
    assert "too few to bias the fit" in photometric.remarks(few)[0]
    many = table_of(rows.assign(z_err=0.01 * (rows.index % 2)), "distances")
    expected = (rows.index % 2 == 1) & (rows["z"] < 1)  # beyond that, it is under 1% of z
    assert list(photometric.integrated(many)) == list(expected)


@pytest.mark.parametrize("model", ["unity", "tripp", "chi2"])
def test_a_model_of_exact_redshifts_refuses_them(model):
    is_chi2, method = model == "chi2", registry.of_table(model)
    table = table_of(blurred(distance_rows()), "distances") if is_chi2 else table_of(ROWS)
    cure = "beams" if is_chi2 else "unity_dust"
    with pytest.raises(InputError, match=f"{model} takes redshifts as exact.*model {cure}"):
        method.prepare(table, method.options())


def test_so_do_the_studies_that_simulate_a_catalogue():
    table, options = table_of(ROWS), UnityDust()
    with pytest.raises(InputError, match="`validate` takes redshifts as exact"):
        DustReplicator(table, options)
    with pytest.raises(InputError, match="`reweight` takes redshifts as exact"):
        populations(table, options, prepare(table, options))


def test_snanas_quantiles_are_read():
    names = {k: f"HOSTGAL_ZPHOT_Q{k:03d}" for k in (0, 10, 50, 90, 100)}
    given = {name: ROWS["z"] + (k - 50) / 800 for k, name in names.items()}
    rows = pd.concat([ROWS, pd.DataFrame(given).where(ROWS["z_err"] > 0, -9)], axis=1)
    hosts = Hosts.of(table_of(rows).rows)
    assert list(hosts.has_quantiles) == list(ROWS["z_err"] > 0)
    assert hosts.quantiles[-1] == pytest.approx(0.9 + np.array([-0.05, 0, 0.05]))
    with pytest.raises(InputError, match="quantiles of z, but no z_err"):
        photometric.integrated(table_of(rows.drop(columns="z_err")))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("scan_z_3", 0.0, "sn59: the redshifts of a scan must rise"),
        ("scan_c_2", np.nan, "sn59: each scan_z needs all of"),
        ("p_other_host", 0.2, "sn59: p_other_host needs a z_other"),
        ("p_wrong_host", 5.0, "line 61, column p_wrong_host.*not a percentage"),
        ("z_q050", 0.1, "sn59: the quantiles of z must rise"),
    ],
)
def test_a_faulty_row_is_named(column, value, message):
    rows = scanned(ROWS).assign(z_q010=ROWS["z"] - 0.05, z_q050=ROWS["z"], z_q090=ROWS["z"] + 0.05)
    rows.loc[59, column] = value
    with pytest.raises(InputError, match=message):
        prepare(table_of(rows), UnityDust())


def test_blinding_moves_every_node_and_leaves_no_true_magnitude():
    table = table_of(scanned(ROWS))
    moved = table.fainter(np.full(len(table), 0.3))
    assert (moved["scan_mb_2"] - table["scan_mb_2"])[-1] == pytest.approx(0.3)
    before, after = (Nodes.of(one, UnityDust()).table["mb"] for one in (table, moved))
    assert after == pytest.approx(before + 0.3)


def test_catalogue_calibration_is_refused_for_scans():
    with pytest.raises(InputError, match="give the fits' own systematics"):
        table_of(scanned(ROWS), surface="salt2_pantheonplus", calibration="released")


def test_a_fits_change_with_redshift_cancels_some_of_its_distances_error():
    per_z = np.diff(distance_modulus([0.899, 0.901], FIDUCIAL))[0] / 0.002
    plain, moving = (as_distance_errors(table_of(one))["z_err"] for one in (ROWS, scanned(ROWS)))
    assert plain == pytest.approx(ROWS["z_err"])
    assert moving[-1] / plain[-1] == pytest.approx(abs(1 - 3.0 / per_z), abs=0.12)


def test_the_shortest_call_fits_distances_with_photometric_redshifts(compiled):
    rng = np.random.default_rng(0)
    true = rng.gamma(4, 0.11, 150) + 0.15
    mu = distance_modulus(true, FIDUCIAL) + rng.normal(0, 0.15, 150)
    rows = pd.DataFrame({"z": true + 0.04 * (1 + true) * rng.normal(size=150), "mu": mu})
    table = cw.read(rows.assign(mu_err=0.15), redshift_error=0.04, errors_include=["intrinsic"])
    with warnings.catch_warnings(action="ignore"):
        result = cw.fit(table, sampler={"chains": 2, "warmup": 100, "draws": 100}, quiet=True)
    found = result.supernovae
    assert result.summary["model"] == "beams"
    assert np.std(found["z_posterior"] - true) < 0.7 * np.std(found["z"] - true)
    law = result.summary["metrics"]["redshift_laws"]["all"]
    assert np.trapezoid(law["density"], law["z"]) == pytest.approx(1, abs=0.03)
    assert len(result.plot("redshifts").axes) == 3
