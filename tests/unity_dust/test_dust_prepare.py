"""From a catalogue to Stan's data: populations, depths, cuts, systematics, and what is refused."""

import numpy as np
import pytest
from builders import catalogue_rows, table_of
from hypothesis import given
from hypothesis import strategies as st

from candlewick.errors import InputError
from candlewick.inference.rows import tiles
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.survey.depths import band_offsets


def prepared(rows=None, cuts=None, source=None, **options):
    rows = catalogue_rows(30) if rows is None else rows
    return prepare(table_of(rows, cuts=cuts, **source or {}), UnityDust(**options))


def test_a_small_sample_shares_the_population_of_one_at_a_like_redshift():
    rows = catalogue_rows(300)
    rows.loc[rows.index[100:120], "sample"] = "small"
    rows.loc[rows.index[-5:], ["sample", "z", "z_hel", "mb"]] = "space", 1.6, 1.6, 26.0
    problem = prepared(rows, split_by_host=False)
    assert problem.coords["node"] == ["near+small", "far", "space"]
    assert problem.coords["sample"] == ["near", "small", "far", "space"]
    assert problem.data["node_weights"].sum(axis=1) == pytest.approx(1)


def test_one_population_has_no_offset_and_unknown_hosts_have_no_split():
    problem = prepared(catalogue_rows(30).assign(sample="all", p_high_mass=0.5))
    assert problem.coords["node"] == ["all"]
    assert not {"colour_offset", "offset_dustiness", "delta_0"} & set(problem.keep)


def test_an_anchor_that_no_supernova_reaches_is_left_out():
    problem = prepared(populations="anchors", split_by_host=False, anchors=[0, 0.4, 3])
    assert problem.coords["node"] == ["z=0", "z=0.4"]


def test_a_limit_comes_from_the_config_or_the_table_or_the_sample():
    rows = catalogue_rows(30)
    faint = rows["mb"][rows["sample"] == "near"].quantile(0.9)
    rows["mag_limit"] = np.where(rows["sample"] == "far", 24.2, np.nan)
    assert f"near ({faint:.2f} +- 1), far (24.20 +- 0.5)" in " ".join(prepared(rows).remarks)
    told = prepared(rows, limits={"far": {"limit": 23.7, "limit_sd": 0.2}})
    assert "far (23.70 +- 0.2)" in " ".join(told.remarks)


def test_a_discovery_band_moves_the_limit_of_its_own_sample():
    rows = catalogue_rows(30)
    fixed = {"default_limit": {"mode": "fixed", "limit": 24}}
    data = prepared(rows, source={"discovery_bands": {"far": "i"}}, **fixed).data
    far = (rows["sample"] == "far").to_numpy()
    k0, k1 = band_offsets("i", rows["z_hel"][far])
    assert data["limit_given"][far] == pytest.approx(24 - k0)
    assert data["cut_c"][far] == pytest.approx(k1)
    assert (data["limit_given"][~far] == 24).all()
    assert not data["cut_c"][~far].any()


def test_the_remarks_say_which_cuts_the_likelihood_allows_for():
    cuts = {"z": {"min": 0.01}, "c": {"max": 0.3}, "mb": {"max": 24}}
    remarks = prepared(cuts=cuts).remarks
    assert any("allows for the catalogue's range" in one and "< c <" in one for one in remarks)
    assert any("not allow for the cut in mb" in remark for remark in remarks)
    assert not any("allows" in one for one in prepared(cuts=cuts, normalise_cuts=False).remarks)


def test_a_peer_is_of_the_same_sample_and_stands_for_itself():
    data = prepared(catalogue_rows(2000)).data
    assert data["n_peers"] < 200
    assert (data["sample_of"][data["peer"] - 1][data["peer_of"] - 1] == data["sample_of"]).all()
    assert (data["peer_of"][data["peer"] - 1] == 1 + np.arange(data["n_peers"])).all()


@given(st.integers(1, 200), st.integers(0, 12), st.sampled_from([0, 0.02, 0.5, 1]))
def test_the_tiles_multiply_as_the_derivatives_do(size, sources, filled):
    rng = np.random.default_rng(size)
    derivatives = rng.normal(size=(3, size, sources)) * (rng.random((3, size, sources)) < filled)
    amount, data = rng.normal(size=sources), tiles(derivatives)
    products, start = data["tile_columns"] * amount[data["tile_source"] - 1], data["tile_start"] - 1
    sums = [products[:, start[t] : start[t + 1]].sum(axis=1) for t in range(data["n_tiles"])]
    assert np.hstack([*sums, 0])[data["shift_of"] - 1] == pytest.approx(
        (derivatives @ amount).ravel()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"deep": {"limit": 24}}}, "limits.deep: no supernova is in that sample"),
        ({"default_limit": {"mode": "fixed"}}, "sample near: mag_limit is unknown"),
        ({"contaminants": True}, "needs a p_ia column"),
        ({"priors": {"M_B": [-15, 0.1]}}, "absolute magnitude is about -19"),
        ({"distance_bins": 20}, "too many for these redshifts"),
    ],
)
def test_options_that_do_not_suit_the_catalogue_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        prepared(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anchors": [0.4, 0]}, "rising order"),
        ({"distance_bins": 2}, "at least 3"),
        ({"priors": {"tau": [0, 0.2]}}, "above zero"),
        ({"distance_bins": 4, "cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 0.1}}}, "remove"),
    ],
)
def test_options_that_contradict_themselves_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        UnityDust.parse(options, "options")


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({}, ["beta_B", "offset_dustiness", "x1_mean"]),
        ({"offset_slope": "dust"}, ["beta_B", "x1_mean"]),
        ({"stretch": "skewed", "colour_offsets": False}, ["beta_B"]),
    ],
)
def test_lobes_are_looked_for_in_the_parameters_that_the_model_has(settings, names):
    assert list(prepared(**settings).lobed) == names
