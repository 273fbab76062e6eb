import pytest

from candlewick.errors import InputError
from candlewick.models.nir.options import EXTENSIONS, Nir


def test_the_robust_preset_changes_defaults_and_yields_to_what_is_given():
    paper, robust = Nir(), Nir(preset="robust")
    for key in (*EXTENSIONS, "group_redshifts", "shared_error"):
        assert getattr(robust, key) and not getattr(paper, key)
    assert (paper.hyperprior, paper.trainer) == ("paper", "stan")
    assert (robust.hyperprior, robust.trainer) == ("regression", "gibbs")
    partial = Nir(preset="robust", outliers=False)
    assert partial.fit_t_bmax and not partial.outliers
    assert Nir(**partial.plain()) == partial


@pytest.mark.parametrize("given", [{"trainer": "stan"}, {"cross_validation": {"trainer": "stan"}}])
def test_stan_refuses_the_parts_that_it_lacks(given):
    assert Nir(outliers=True).trainer == "gibbs"
    with pytest.raises(InputError, match="has no `outliers`; use `trainer: gibbs`"):
        Nir.parse({"outliers": True, **given}, "config")
