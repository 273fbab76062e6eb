import pytest
import yaml

from candlewick.core.paths import ROOT
from candlewick.errors import InputError
from candlewick.models.nir.options import EXTENSIONS, Nir
from candlewick.models.nir.summarise import option_remarks
from candlewick.pipeline.plan_nir import STAGES
from candlewick.reporting.marks import warnings_among

ADDED = (*EXTENSIONS, "group_redshifts", "shared_error", "milky_way", "unknown_mw_ebv")
ADDED += ("common_filter",)


def test_the_default_is_the_robust_model_and_the_papers_is_a_preset():
    paper, default = Nir(preset="paper"), Nir()
    assert default == Nir(preset="robust")
    for key in ADDED:
        assert getattr(default, key) and not getattr(paper, key)
    assert (paper.vpec, default.vpec) == ("ignore", "subtract")
    assert (paper.hyperprior, paper.trainer) == ("paper", "stan")
    assert (default.hyperprior, default.trainer) == ("regression", "gibbs")


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_a_preset_yields_to_what_is_given(preset):
    given = Nir(preset=preset, outliers=False, fit_t_bmax=True, hyperprior="weak")
    assert given.fit_t_bmax and not given.outliers
    assert (given.hyperprior, given.trainer) == ("weak", "gibbs")
    assert Nir(**given.plain()) == given == Nir.stored(given.plain(), "file")


@pytest.mark.parametrize("given", [{"trainer": "stan"}, {"cross_validation": {"trainer": "stan"}}])
def test_stan_goes_without_the_parts_that_it_lacks_and_refuses_them_by_name(given):
    options = Nir(**given)
    assert not any(getattr(options, key) for key in EXTENSIONS)
    assert (options.hyperprior, options.shared_error, options.milky_way) == ("regression", 1, True)
    assert "goes without outliers" in option_remarks(options)[0]
    with pytest.raises(InputError, match="has no `outliers`; use `trainer: gibbs`"):
        Nir.parse({"outliers": True, **given}, "config")


def test_stored_settings_go_without_whatever_they_do_not_list():
    assert Nir.stored({"trainer": "stan"}, "file") == Nir(preset="paper")
    robust = Nir.stored({"preset": "robust", "outliers": True}, "file")
    assert [key for key in ADDED if getattr(robust, key)] == ["outliers"]


def test_a_method_that_was_named_gets_a_remark_and_no_warning():
    remarks = option_remarks(Nir(preset="paper"))
    assert "errors that are too small" in remarks[0] and not warnings_among(remarks)
    assert "`epsilon` is not used" in option_remarks(Nir(epsilon=0.01))[0]
    assert not option_remarks(Nir())


def test_every_option_reaches_the_rule_that_stores_the_model():
    """One that did not would be stored with its default."""
    assert set(Nir.model_fields) - STAGES["train"] == {"trainer", "gibbs", "cross_validation"}


def test_the_reproductions_name_the_papers_preset():
    analyses = {}
    for name in ("config", "paper"):
        analyses |= yaml.safe_load((ROOT / f"config/{name}.yaml").read_text())["analyses"]
    for name in ("nir_tables", "nir_mandel39", "nir_mandel37", "nir_h0_peaks"):
        assert analyses[name]["options"]["preset"] == "paper"
