import json

import jsonschema
import pytest
import yaml

from candlewick.core.paths import ROOT, WORKFLOW
from candlewick.data import registry
from candlewick.errors import InputError
from candlewick.pipeline.config import Config
from candlewick.pipeline.plan import Plan

ANALYSIS = {"dataset": "pantheonplus", "model": "unity"}


@pytest.mark.parametrize("name", ["config.yaml", "paper.yaml"])
def test_shipped_configs_pass_the_schema(name):
    config = yaml.safe_load((ROOT / "config" / name).read_text())
    schema = json.loads((WORKFLOW / "schemas" / "config.schema.json").read_text())
    jsonschema.validate(config, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"sead": 1}, schema)
    assert Config.parse(config, name).resolved()


def test_the_default_run_needs_only_data_that_packages_carry():
    config = Config.parse(yaml.safe_load((ROOT / "config" / "config.yaml").read_text()), "config")
    for analysis in config.resolved().values():
        if source := registry.datasets().get(analysis.dataset):
            theirs = [place for role, place in source.locations().items() if role != "responses"]
            assert all(place.package for place in theirs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"options": {"outlier": False}},
            r"analyses\.a\.options: unknown key 'outlier'; did you mean 'outliers'",
        ),
        ({"options": {"cosmology": "flat"}}, r"analyses\.a\.options\.cosmology: .*'flat_lcdm'"),
        ({"options": {"latents": False}}, "dispersion: grey"),
        ({"options": {"priors": {"M_B": [-18, -20]}}}, r"priors\.M_B: give the lower end first"),
        ({"options": {"priors": {"c_sd": [0, 1]}}}, "above zero"),
        ({"sampler": {"chains": 1}}, r"sampler\.chains"),
        ({"model": "salt"}, "'unity'"),
        ({"dataset": "nowhere"}, "define that under `datasets`"),
    ],
)
def test_a_mistake_names_its_key_and_the_cure(change, message):
    with pytest.raises(InputError, match=f"mine.yaml: .*{message}"):
        Config.parse({"analyses": {"a": ANALYSIS | change}}, "mine.yaml")


@pytest.mark.parametrize("name", ["../up", "_work", "a b", "$(x)"])
def test_an_analysis_name_must_make_a_plain_folder(name):
    with pytest.raises(InputError, match="pattern"):
        Config.parse({"analyses": {name: ANALYSIS}}, "config")


def test_a_missing_file_is_named_before_anything_runs():
    with pytest.raises(InputError, match=r"datasets\.mine\.file: there is no file gone\.csv"):
        Plan(
            {
                "datasets": {"mine": {"file": "gone.csv"}},
                "analyses": {"a": ANALYSIS | {"dataset": "mine"}},
            }
        )


def test_sampler_settings_override_key_by_key_and_null_removes_an_analysis():
    analyses = {"a": ANALYSIS | {"sampler": {"draws": 77}}, "b": None}
    resolved = Plan({"sampler": {"chains": 3, "draws": 10}, "analyses": analyses}).analyses
    assert list(resolved) == ["a"]
    assert (resolved["a"].sampler.chains, resolved["a"].sampler.draws) == (3, 77)


@pytest.mark.parametrize(
    ("engine", "conda", "variable", "chosen"),
    [
        ("auto", False, "", "stanli"),
        ("auto", True, "", "cmdstan"),
        ("auto", False, "/stan", "cmdstan"),
        ("stanli", True, "/stan", "stanli"),
    ],
)
def test_the_choice_of_engine(monkeypatch, engine, conda, variable, chosen):
    monkeypatch.setenv("CMDSTAN", variable)
    assert Plan({"engine": engine, "analyses": {}}, use_conda=conda).engine == chosen


def test_a_jobs_seed_follows_the_config_and_the_job():
    def seeds(config_seed):
        found = Plan({"seed": config_seed, "analyses": {}}).seeds
        surveys = (found.survey(name, number) for name in "ab" for number in (1, 2))
        return [found.fit, found.reweight, found.variant("a"), found.variant("b"), *surveys]

    assert len({*seeds(1), *seeds(2)}) == 16


def test_seeds_never_change():
    seeds = Plan({"analyses": {}}).seeds
    assert (seeds.fit, seeds.reweight, seeds.predict) == (516966600, 80345192, 2093224241)
    assert (seeds.replicate(3), seeds.variant("x")) == (1161431548, 2012648800)
    assert [seeds.simulation("d", one) for one in ("unity", "beams")] == [1647016183, 1230679648]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variants": {"v": {"outlier": False}}}, r"variants\.v: .*unknown key 'outlier'"),
        ({"variants": {"v": {"model": "tripp", "reweight": {"tune": 1}}}}, "only unity"),
        ({"ensemble": {}}, "needs one with `simulator: unity`"),
        ({"model": "selection"}, "goes with `simulator: selection`"),
        ({"reweight": {"points": 100}}, "power of two"),
        ({"reweight": {"selection": {"a": {"form": "measured", "events": "x"}}}}, "define that"),
        (
            {"reweight": {"selection": {"a": {"form": "python", "function": "no.py:f"}}}},
            r"no file no\.py",
        ),
        ({"blinding_key": "gone.txt"}, r"blinding_key: there is no file gone\.txt"),
        (
            {
                "blinding_key": "k",
                "options": {"cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 1}}},
            },
            "leave one free",
        ),
        (
            {
                "blinding_key": "k",
                "reweight": {"selection": {"a": {"form": "threshold", "limit": 1}}},
            },
            "need true magnitudes",
        ),
    ],
)
def test_a_mistake_in_a_further_fit_is_named_before_anything_runs(change, message):
    with pytest.raises(InputError, match=message):
        Plan({"analyses": {"a": ANALYSIS | change}})
