import inspect
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from candlewick.core.paths import RESOURCES, ROOT, WORKFLOW
from candlewick.errors import InputError
from candlewick.inference import coverage
from candlewick.models import registry
from candlewick.models.beams import ensembles, mixture
from candlewick.models.beams import summarise as beams_summarise
from candlewick.models.common.comparison import LISTED
from candlewick.models.nir import tables
from candlewick.models.nir.compilations import paper_supernovae
from candlewick.models.nir.model import ParameterLayout
from candlewick.models.selection_toys import fits
from candlewick.photometry.salt import reference
from candlewick.pipeline.config import Config
from candlewick.reporting import claims

CLAIMS = claims.declared(RESOURCES / "claims.yaml")
TESTABLE = [claim for claim in CLAIMS if not claim.missing]
INVENTORY = yaml.safe_load((RESOURCES / "claims_inventory.yaml").read_text(encoding="utf-8"))
PLAIN = {"id": "x", "paper": "p", "quantity": "q"}
NUMBER = PLAIN | {"published": 1, "tolerance": 0.1, "analysis": "a", "value": "metrics.x"}


def summary_giving(claim, number):
    """A summary from which the claim's arithmetic gives `number`."""
    minus, over = 7.0 if claim.minus else 0.0, 4.0 if claim.over else 1.0
    summary = {"diagnostics": {"converged": True}}
    numbers = {claim.value: number * over + minus, claim.minus: minus, claim.over: over}
    for keys in filter(None, numbers):
        *parents, last = keys.split(".")
        place = summary
        for key in parents:
            place = place.setdefault(key, {})
        place[last] = numbers[keys]
    return summary


def judged(claim, number):
    return claims.ledger([claim], {claim.analysis: summary_giving(claim, number)}).iloc[0]


@pytest.mark.parametrize("claim", TESTABLE, ids=lambda claim: claim.id)
def test_a_result_beyond_the_tolerance_turns_its_row_to_differs(claim):
    right, wrong = {
        "near": ([0, 0.99, -0.99], [1.01, -1.01]),
        "above": ([1.01, 10], [0.99, 0, -10]),
        "below": ([-1.01, -10], [-0.99, 0, 10]),
    }[claim.expect]
    within = "inconclusive" if claim.too_loose() else "agrees"
    for verdict, steps in {within: right, "differs": wrong}.items():
        numbers = [claim.published + step * claim.tolerance for step in steps]
        numbers = [number for number in numbers if number >= 0 or not claim.absolute]
        assert numbers
        for number in numbers:
            row = judged(claim, number)
            assert (row["verdict"], row["reproduced"]) == (verdict, pytest.approx(number))
            why = claim.reason or claims.UNEXPLAINED
            assert row["note"].endswith(why) == (verdict == "differs")


def verdicts(claim, numbers):
    return {judged(claim, number)["verdict"] for number in numbers}


@pytest.mark.parametrize("claim", TESTABLE, ids=lambda claim: claim.id)
def test_a_result_that_is_wrong_by_another_measure_than_the_tolerance_never_agrees(claim):
    if claim.expect != "near":
        wrong = [claim.published]
    elif claim.published != claim.no_effect:
        wrong = [claim.no_effect, 0.51 * claim.no_effect + 0.49 * claim.published]
    else:  # only a row in units of its own error can do without a `no_effect`
        assert re.search("Sigmas from|in (its )?errors", claim.quantity)
        wrong = [3]
    if claim.published_err:
        wrong += [claim.published + side * 3.01 * claim.published_err for side in (-1, 1)]
    assert "agrees" not in verdicts(claim, wrong)


@pytest.mark.parametrize(
    ("keys", "verdict", "note"),
    [
        ({"tolerance": 0.5}, "agrees", ""),
        ({"tolerance": 0.51}, "inconclusive", "from 0."),
        ({"no_effect": 1.2}, "agrees", ""),
        ({"no_effect": 1.19}, "inconclusive", "from 1.19."),
        ({"published_err": 0.034}, "agrees", ""),
        ({"published_err": 0.033}, "inconclusive", "over 3 published errors."),
        ({"kind": "recovery"}, "agrees", "simulation should give."),
    ],
)
def test_a_loose_row_is_inconclusive_even_for_a_perfect_result_and_can_still_differ(
    keys, verdict, note
):
    claim = claims.Claim(**NUMBER | keys)
    row = judged(claim, 1)
    assert row["verdict"] == verdict and row["note"].endswith(note)
    assert verdicts(claim, [0.4, 1.6]) == {"differs"}


def test_every_row_has_a_kind_that_suits_its_dataset():
    assert all(claim.kind for claim in CLAIMS)
    for claim in TESTABLE:
        dataset = analyses()[claim.analysis].dataset
        is_simulated = dataset.startswith("sim_") or dataset.endswith(("_survey", "_toy"))
        if is_simulated or dataset == "mandel2009_tables":
            assert claim.kind != "reproduction", claim.id
        assert is_simulated or claim.kind != "recovery", claim.id


@pytest.mark.parametrize("keys", [{"kind": "trend"}, {"kind": "recovery", "expect": "above"}])
def test_trends_and_only_trends_have_a_direction(keys):
    with pytest.raises(InputError, match="`kind: trend`"):
        claims.Claim.parse(NUMBER | keys, "claims.yaml")


def test_each_row_has_its_kind_and_verdict():
    changes = [{}, {}, {"tolerance": 2}, {"expect": "above"}, {"kind": "recovery", "analysis": "b"}]
    declared = [claims.Claim(**NUMBER | keys) for keys in changes]
    rows = claims.ledger(declared, {"a": summary_giving(declared[0], 1)})
    assert list(rows["kind"]) == [*["reproduction"] * 3, "trend", "recovery"]
    assert list(rows["verdict"]) == ["agrees", "agrees", "inconclusive", "differs", "not_run"]


def test_a_trend_says_so_in_its_note():
    assert "Must lie below" in judged(claims.Claim(**NUMBER, expect="below"), 0)["note"]


def test_missing_data_are_named_whatever_was_run():
    lacking = [claim for claim in CLAIMS if claim.missing]
    rows = claims.ledger(lacking, {})
    assert list(rows) == claims.COLUMNS and set(rows["verdict"]) == {"not_run"}
    assert all(claim.missing in note for claim, note in zip(lacking, rows["note"], strict=True))


@pytest.mark.parametrize(
    "entry", [PLAIN, NUMBER | {"tolerance": None}, NUMBER | {"missing": "a table"}]
)
def test_a_claim_has_a_whole_comparison_or_missing_data(entry):
    with pytest.raises(InputError, match="`missing`"):
        claims.Claim.parse(entry, "claims.yaml")


@pytest.mark.parametrize("paper", INVENTORY)
def test_every_table_figure_and_headline_is_accounted_for(paper):
    listed, own = INVENTORY[paper], [claim for claim in CLAIMS if claim.paper == paper]
    items = {f"Table {label}" for label in listed["tables"]}
    items |= {f"Fig. {number + 1}" for number in range(listed["figures"])}
    named = {item for claim in own for item in re.findall(r"(?:Table|Fig\.) \w+", claim.quantity)}
    assert named == items - set(listed["no_result"])
    assert set(listed["no_result"]) <= items and all(listed["no_result"].values())
    for headline, ids in listed["headlines"].items():
        assert ids and set(ids) <= {claim.id for claim in own}, headline


@cache
def analyses():
    default, paper = (
        yaml.safe_load((ROOT / "config" / name).read_text(encoding="utf-8"))
        for name in ("config.yaml", "paper.yaml")
    )
    joined = {key: default[key] | paper[key] for key in ("datasets", "analyses")}
    return Config.parse(joined, "config").resolved()


def further_fits(analysis):
    if analysis.model == "selection":
        return {*fits.FITS, *(f"plane_{route}" for route in fits.ROUTES)}
    if not (analysis.variants or analysis.ensemble):
        return set()
    if analysis.model == "beams" and analysis.ensemble:
        return {case.name for case in ensembles.cases()}
    return {"main", *analysis.variants}


@cache
def vocabulary(model):
    """A pattern for the names that a model's code can write. Real summaries would need fits."""
    library, package = WORKFLOW / "candlewick", Path(inspect.getfile(type(registry.get(model))))
    paths = [*package.parent.rglob("*.py"), *library.glob("models/common/*.py")]
    paths += [library / "inference" / f"{name}.py" for name in ("coverage", "significance")]
    text = "".join(path.read_text() for path in [*paths, library / "reporting" / "summary.py"])
    names = {*re.findall(r'"(\w+)"', text), *re.findall(r"(\w+)=", text), *LISTED}
    names |= set(re.findall(r"\w+", (WORKFLOW / "stan" / f"{model}.stan").read_text()))
    # Of a name built by an f-string, the fixed parts must match.
    built = re.findall(r'f"((?:\w|\{\w+\})+)"', text)
    patterns = [re.sub(r"\{\w+\}", r"\\w+", one) for one in built]
    patterns = [one for one in patterns if re.search("[a-z]{2}", one)]
    patterns += [rf"\w+_{name}" for name in coverage.held(pd.Series([0.5]))]
    return re.compile("|".join([*names, *patterns]))


def population_names(options):
    flirt = tuple(band for band, one in options.bands.items() if one.template == "flirt")
    layout = ParameterLayout(tuple(options.bands), flirt)
    moments = {f"{kind}_{name}" for kind in ("mean", "sigma") for name in layout.absolute}
    return layout, moments | set(layout.correlations)


def can_hold(analysis, keys):
    known = vocabulary(analysis.model).fullmatch
    match analysis.model, keys.split("."):
        case _, ["metrics", "comparison", fit, column]:
            return fit in further_fits(analysis) and known(column)
        case "nir", ["parameters", "H0", statistic]:
            return analysis.options.calibrators and known(statistic)
        case "nir", ["parameters", name, statistic]:
            return name in population_names(analysis.options)[1] and known(statistic)
        case "nir", ["metrics", "modes" | "p_positive", name]:
            return name in population_names(analysis.options)[1]
        case "nir", ["metrics", "table2", name]:
            group, _, parameter = name.partition("_")
            return known(group) and parameter in population_names(analysis.options)[0].apparent
        case "nir", ["metrics", "beta_J_err", name]:
            return name in tables.EXAMPLES
        case "unity", ["metrics", "predictive_checks", _, statistic, side]:
            return all(map(known, [*statistic.split(), side]))
        case _, ["data", "against_reference", survey, statistic]:
            rows = pd.DataFrame(1.0, [0], ["mb", "x1", "c", "mb_err", "x1_err", "c_err"])
            datasets = yaml.safe_load((ROOT / "config/paper.yaml").read_text("utf-8"))["datasets"]
            is_survey = survey in {"all", *datasets[analysis.dataset]["surveys"]}
            return is_survey and statistic in reference.differences(rows, rows)
        case _, ["parameters" | "metrics", *names]:
            return all(known(name.partition("[")[0]) for name in names)
    return False


def test_every_claim_reads_a_shipped_analysis_by_keys_that_it_writes():
    assert {claim.analysis for claim in TESTABLE} <= set(analyses())
    unknown = [
        (claim.id, keys)
        for claim in TESTABLE
        for keys in (claim.value, claim.minus, claim.over, claim.error)
        if keys and not can_hold(analyses()[claim.analysis], keys)
    ]
    assert unknown == []


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("union21_unity", "metrics.comparison.4_9_absent.omega_m"),
        ("union21_unity", "parameters.omega_n.mean"),
        ("beams_toy", "metrics.comparison.basic.bais"),
        ("nir_modern", "parameters.mean_MKs.mean"),
        ("nir_tables", "metrics.modes.rho_MH_MJ"),
        ("nir_tables", "metrics.err_623"),
    ],
)
def test_a_mistaken_key_would_be_caught(name, keys):
    assert not can_hold(analyses()[name], keys)


def test_distances_are_matched_to_table_4_by_name():
    paper = paper_supernovae().iloc[:0:-2]
    ours = paper[["name"]].assign(
        mu=paper["mu_post"] - 0.1, mu_resub=paper["mu_resub"] + 0.2, mu_pred=np.nan
    )
    assert tables.distances_beside_paper(ours) == pytest.approx({"mu_post": 0.1, "mu_resub": 0.2})
    assert tables.distances_beside_paper(ours.head(1).assign(name="mine")) == {}


def test_only_the_papers_examples_are_listed():
    rows = pd.DataFrame({"name": ["SN2006X", "mine"], "beta_J_err": [0.3, 0.4]})
    assert tables.example_errors(rows) == {"2006X": 0.3}
    assert tables.example_errors(rows[["name"]]) == {}


def test_the_two_sigma_contour_holds_95_per_cent_of_a_gaussian():
    rng = np.random.default_rng(0)
    plane = rng.multivariate_normal([0.3, 0.7], [[1, 1.8], [1.8, 4]], 2000).T
    sigmas = np.array([mixture.sigmas_from(plane, point) for point in plane.T])
    assert [np.mean(sigmas < 1), np.mean(sigmas < 2)] == pytest.approx([0.683, 0.954], abs=0.02)
    assert 100 < mixture.sigmas_from(plane, np.array([300.0, 0])) < np.inf


def test_confirmed_supernovae_do_not_count_as_decided():
    rows = pd.DataFrame(
        {"p_ia_posterior": [1, 0.95, 0.02, 0.5, 0.8], "spectroscopic": [True, *[False] * 4]}
    )
    assert beams_summarise.metrics(rows.assign(used=True))["share_decided"] == 0.5
