"""Parameters are shown by their symbols, in figures and in the report."""

import re

import pytest
from matplotlib.mathtext import MathTextParser

from candlewick.cosmology import BOUNDS
from candlewick.reporting import symbols, theme
from candlewick.reporting import symbols as typeset


def seen(html):
    """With subscripts and superscripts as _(...) and ^(...)."""
    marked = str(html).replace("<sub>", "_(").replace("<sup>", "^(")
    return re.sub("<.*?>", "", re.sub("</su[bp]>", ")", marked))


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("omega_m", "Ω_(m)"),
        ("omega_lambda", "Ω_(Λ)"),
        ("omega_b_h2", "Ω_(b) h^(2)"),
        ("beta_R_low", "β_(R,low)"),
        ("delta_ratio", "δ(∞)/δ(0)"),
        ("x1_mean[<b>$]", "⟨x_(1)⟩ [&lt;b&gt;$]"),
        ("mean_MKs", "⟨M_(Ks)⟩"),
        ("rho_MH_r_over_beta_J", "\N{GREEK SMALL LETTER RHO}(M_(H), (r/β)_(J))"),
        ("<my_own>", "&lt;my_own&gt;"),
    ],
)
def test_a_parameter_is_shown_by_its_symbol_or_else_its_name(name, symbol):
    assert seen(typeset.parameter(name)) == symbol


def test_every_symbol_can_be_drawn_and_typeset():
    assert {*BOUNDS, "H0"} <= symbols.SYMBOLS.keys()
    for name in (*symbols.SYMBOLS, "sigma_d_over_alpha_J", "tau[$a_]"):
        MathTextParser("path").parse(theme.label(name))
        assert not set(seen(typeset.parameter(name))) & set("\\{}")


def test_sentences_and_headings_take_symbols_but_keep_names_of_files_and_keys():
    sentence = "Omega_m & beta, in `beta` of omega_m.csv, priors.beta and a beta_test."
    assert seen(typeset.prose(sentence)) == (
        "Ω_(m) &amp; β, in `beta` of omega_m.csv, priors.beta and a beta_test."
    )
    assert seen(typeset.heading("omega_m_in_68")) == "Ω_(m) in 68"
    assert seen(typeset.heading("<n>_used")) == "&lt;n&gt; used"
