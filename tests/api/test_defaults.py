"""The shortest call gives what a careful one would."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from builders import catalogue_rows, distance_rows, table_of

import candlewick as cw
from candlewick.analysis.setup import Keywords
from candlewick.api import default_model
from candlewick.cli import checking, main
from candlewick.models import registry
from candlewick.models.unity.method import Unity
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.survey.cuts import Windows

QUICK = {"chains": 2, "warmup": 150, "draws": 400}
COSMOLOGICAL = ["unity_dust", "unity", "tripp", "chi2", "beams"]


def omega_m(result):
    return result.summary["parameters"]["omega_m"]["mean"]


def problem(model, table, **options):
    method = registry.of_table(model)
    return method.prepare(table, method.options(**options))


def with_nearby(rows):
    """Six more rows, which a shared flow makes too bright."""
    name, z = "mu" if "mu" in rows else "mb", np.linspace(0.003, 0.009, 6)
    near = rows.iloc[[0] * 6].assign(name=[f"near{k}" for k in range(6)], z=z)
    near[name] += 5 * np.log10(z / rows["z"][0]) - 0.4
    return pd.concat([rows, near.assign(z_hel=z) if "z_hel" in rows else near], ignore_index=True)


@pytest.mark.parametrize("model", COSMOLOGICAL)
def test_rows_too_near_for_the_hubble_flow_are_left_out_and_counted(here, model):
    rows = distance_rows() if model == "chi2" else catalogue_rows(40).assign(p_ia=1.0)
    with_nearby(rows).to_csv("in.csv", index=False)

    def removed(**cuts):
        remarks = checking.check(here / "in.csv", None, {"cuts": cuts}, model)[1]
        return [remark for remark in remarks if remark.startswith("the cut z >")]

    assert "removes 6 rows" in removed()[0] and "cuts.z.min" in removed()[0]
    assert removed(z={"max": 2}) == removed()
    assert removed(z={"min": 0}) == []


def test_the_nearest_rows_do_not_move_the_default_fit(here):
    rows = distance_rows()
    rows.loc[0, ["z", "mu"]] = 0.01, 33.18  # which stays
    table = cw.read(with_nearby(rows))
    expected = omega_m(cw.fit(rows, "chi2", sampler=QUICK, cuts={"z": {"min": 0}}))
    for source, cut in ((table, 6), (table.subset(np.arange(65)), 5)):
        result = cw.fit(source, "chi2", sampler=QUICK)
        assert omega_m(result) == expected and result.summary["data"]["rows_cut"] == cut


def test_a_fit_with_no_redshifts_in_its_model_keeps_the_nearest_rows(here):
    def cuts(**settings):
        return Keywords.of("beams", settings).checked("distances.csv", "fit").analysis.all_cuts()

    assert "z" in cuts() and cuts(distances="constant") == {}
    with pytest.raises(cw.InputError, match=r"give the analysis itself that cuts\.z\.min"):
        cuts(variants={"nearer": {"cuts": {"z": {"min": 0.005}}}})


@pytest.mark.parametrize("model", ["unity_dust", "unity"])
def test_a_tables_probabilities_are_used(model):
    p_ia = np.where(np.arange(40) % 5, 0.98, 0.1)
    table = table_of(catalogue_rows(40).assign(p_ia=p_ia))
    assert list(problem(model, table).data["p_ia"]) == list(p_ia)
    assert "A" in problem(model, table).keep
    assert "A" not in problem(model, table, contaminants=False).keep
    for pure in (catalogue_rows(40), catalogue_rows(40).assign(p_ia=1.0)):
        assert "A" not in problem(model, table_of(pure)).keep


@pytest.mark.parametrize(("model", "rows"), [("chi2", distance_rows), ("tripp", catalogue_rows)])
def test_a_model_of_pure_samples_refuses_likely_contaminants(model, rows):
    rows = rows(40).assign(p_ia=np.where(np.arange(40) % 5, 0.98, 0.1))
    with pytest.raises(cw.InputError, match=r"below 0\.5 in 8 rows .* set contaminants to false"):
        problem(model, table_of(rows, None))
    assert "p_ia is not used" in str(
        problem(model, table_of(rows, None), contaminants=False).remarks
    )
    for keys in ({"columns": {"p_ia": None}}, {"cuts": {"p_ia": {"min": 0.5}}}):
        assert problem(model, table_of(rows, None, **keys)).metrics["dof"] > 20


def test_a_cut_on_the_probability_keeps_the_confirmed_ia_that_have_none():
    rows = distance_rows(3).assign(p_ia=[-9, 0.2, 0.9])
    assert list(table_of(rows, None, cuts={"p_ia": {"min": 0.5}})["name"]) == ["sn0", "sn2"]


def test_errors_that_hold_the_weights_need_no_probabilities():
    rows = distance_rows().assign(p_ia=np.where(np.arange(60) % 5, 0.98, 1e-4))
    weighed = rows.assign(mu_err=rows["mu_err"] / np.sqrt(rows["p_ia"]))
    for keys in ({}, {"covariance": np.diag(weighed["mu_err"] ** 2)}):
        assert "inflated already" in problem("chi2", table_of(weighed, None, **keys)).remarks[0]
    with pytest.raises(cw.InputError, match="fits every row as a Ia"):
        problem("chi2", table_of(rows, None, covariance=0.01 * np.eye(60)))
    with pytest.raises(cw.InputError, match="BEAMS weights already"):
        problem("beams", table_of(weighed, None))


def test_a_catalogue_that_was_cut_beforehand_is_normalised_over_its_range():
    table = cw.simulate("unity_dust", x1_range=(-2, 1), c_range=(-0.3, 0.1))
    rows = table.rows.drop(columns=["n_observations", "covariance_repaired"])
    for cuts in ({}, {"c": {"min": -0.3, "max": 0.3}}):  # the usual cut, which is too wide
        x1, c = vars(Windows.of(table_of(rows, cuts=cuts))).values()
        assert list(x1) == pytest.approx([-2, 1], abs=0.1) and c[1] == pytest.approx(0.1, abs=0.003)
    assert c[0] == -0.3
    assert not Laws.of(table, UnityDust(normalise_cuts=False)).windows.are_cut


@pytest.mark.slow
def test_an_unstated_cut_gives_the_slope_of_a_stated_one():
    table = cw.simulate("unity_dust", scale=0.4, c_range=(-0.3, 0.1))
    stated, unstated, ignored = (
        cw.fit(table, sampler={"chains": 2}, quiet=True, **more).summary["parameters"]["beta_B"]
        for more in ({"cuts": {"c": {"min": -0.3, "max": 0.1}}}, {}, {"normalise_cuts": False})
    )
    assert unstated["mean"] == pytest.approx(stated["mean"], abs=0.3 * stated["sd"])
    assert abs(ignored["mean"] - stated["mean"]) > abs(unstated["mean"] - stated["mean"])


def test_unitys_efficiency_allows_for_the_skew_of_colour():
    table = table_of(catalogue_rows(40))
    assert problem("unity", table).data["n_colour_nodes"] > 0
    assert problem("unity", table, efficiency="gaussian").data["n_colour_nodes"] == 0
    assert Unity().efficiency == "skewed"


def test_magnitudes_that_are_corrected_for_selection_are_not_corrected_again():
    jla = catalogue_rows(40).rename(columns={"mb_err": "dmb"}).assign(**{"3rdvar": 10.5})
    for model in ("unity_dust", "unity"):
        assert not problem(model, table_of(jla)).data["has_selection"]
        assert problem(model, table_of(jla), limits={"far": {"limit": 25}}).data["has_selection"]


Z, Z_HEL, Z_FLOW = [0.0162, 0.0289], [0.015, 0.03], [0.017, 0.028]


@pytest.mark.parametrize(
    ("given", "z"),
    [
        ({"z": Z_HEL, "z_cmb": Z}, Z),
        ({"redshift": Z_HEL, "zCMB": Z}, Z),
        ({"z": Z_HEL, "zCMB": Z, "zHD": Z_FLOW}, Z_FLOW),
        ({"z": Z_HEL, "z_hel": Z_HEL, "z_cmb": Z}, Z),
        ({"z": Z_FLOW, "z_hel": Z_HEL, "z_cmb": Z}, Z_FLOW),
    ],
)
def test_a_redshift_that_names_its_frame_is_preferred(given, z):
    rows = catalogue_rows(2).drop(columns=["z", "z_hel", "p_high_mass"]).assign(**given)
    table = cw.read(rows.rename(columns={"name": "objname"}).assign(hostMass=[10.6, 9.4]))
    assert (list(table["z"]), list(table["z_hel"])) == (z, Z_HEL)
    assert list(table["name"]) == ["sn0", "sn1"] and list(table["p_high_mass"]) == [1, 0]


def test_a_heliocentric_redshift_is_converted_or_refused(here):
    rows = distance_rows(2).drop(columns="z").assign(zHEL=0.03)
    apex = SkyCoord(l=264.021 * units.deg, b=48.253 * units.deg, frame="galactic").icrs
    placed = rows.assign(RA=[apex.ra.deg, apex.ra.deg + 180], DEC=[apex.dec.deg, -apex.dec.deg])
    table = cw.read(placed)
    assert list(table["z"]) == pytest.approx([0.03127, 0.02873], abs=1e-5)
    assert list(table["z_hel"]) == [0.03, 0.03]
    with pytest.raises(cw.InputError, match=r"heliocentric.*accept: \[heliocentric\]"):
        cw.fit(rows, "chi2")


def test_a_doubt_stops_a_fit_until_it_is_cut_or_accepted(here):
    rows = distance_rows().assign(my_flag=[1, *[0] * 59])
    with pytest.warns(UserWarning, match="a fit will refuse this: my_flag"):
        table = cw.read(rows)
    for source in (rows, table, table.subset(np.arange(50))):
        with pytest.raises(cw.InputError, match=r"my_flag looks like .* accept: \[flags\]"):
            cw.fit(source)
    assert len(cw.fit(table, sampler=QUICK, cuts={"my_flag": {"max": 1}}).supernovae) == 59
    summary = cw.fit(rows, sampler=QUICK, accept=["flags"]).summary
    assert summary["n_supernovae"] == 60 and not summary["warnings"]


def test_any_column_can_be_cut_in_a_variant_and_after_a_subset(here):
    rows = distance_rows().assign(DEC=np.resize([10, -10, -20], 60), c=np.resize([0, 0.2], 60))
    north, blue = {"dec": {"min": 0}}, {"c": {"max": 0.1}}
    variants = {"north": {"cuts": north}, "blue": {"cuts": blue}}
    compared = cw.fit(rows, sampler=QUICK, variants=variants).summary["metrics"]["comparison"]
    assert [compared[name]["n_used"] for name in variants] == [20, 30]
    part = cw.read(rows.rename(columns={"z": "zHD"})).subset(np.arange(30, 60))
    result = cw.fit(part, sampler=QUICK, cuts=north | {"zHD": {"max": 1}})
    assert list(result.supernovae["name"]) == [f"sn{k}" for k in range(30, 54, 3)]


def test_a_fit_that_names_no_model_takes_the_advised_one(here, capsys):
    mixed = distance_rows().assign(p_ia=np.resize([0.9, 0.2, 1], 60))
    points = pd.DataFrame({"name": "a", "mjd": 60000 + np.arange(4.0), "mag": 15, "mag_err": 0.1})
    sources = {
        "unity_dust": catalogue_rows(),
        "chi2": distance_rows(),
        "beams": mixed,
        "nir": points.assign(band="H"),
    }
    for model, rows in sources.items():
        rows.to_csv("in.csv", index=False)
        assert default_model.choose("in.csv", {})[0] == model
    cw.dataset("mandel2009_tables").to_csv("in.csv", index=False)
    assert default_model.choose("in.csv", {})[0] == "nir"
    with pytest.raises(cw.InputError, match="candlewick salt"):
        cw.fit(points.assign(band="r"))

    summary = cw.fit(cw.read("distances.csv"), sampler=QUICK, quiet=True).summary
    assert summary["model"] == "chi2" and "the fit takes chi2" in summary["remarks"][0]
    assert main(["fit", "distances.csv", "--out", "out"]) == 0
    assert "the fit takes chi2" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    assert "one of unity_dust," in " ".join(capsys.readouterr().out.split())
