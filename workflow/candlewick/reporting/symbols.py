"""Each parameter's symbol, unit and meaning: as TeX for figures, and as HTML for the report."""

import re
import unicodedata
from dataclasses import dataclass, replace

from markupsafe import Markup, escape


@dataclass(frozen=True)
class Symbol:
    tex: str
    meaning: str = ""
    unit: str = ""
    element: str = ""  # of a vector, such as a sample's name: the user's text, and never TeX


SYMBOLS = {
    "omega_m": Symbol(r"\Omega_m", "Density of matter"),
    "omega_lambda": Symbol(r"\Omega_\Lambda", "Density of dark energy"),
    "w": Symbol("w", "Equation of state of dark energy"),
    "w0": Symbol("w_0", "Equation of state of dark energy today"),
    "wa": Symbol("w_a", "Change of that equation of state with expansion"),
    "H0": Symbol("H_0", "Hubble constant", "km/s/Mpc"),
    "f_sigma8": Symbol(r"f\sigma_8", "Growth rate of structure, times its amplitude"),
    "sigma_v": Symbol(r"\sigma_v", "Random velocity, beside the fitted field", "km/s"),
    "flow_mode": Symbol(r"\eta", "Size of a mode of the velocity field, in its expected sizes"),
    "omega_b_h2": Symbol(r"\Omega_b h^2", "Physical density of baryons"),
    "r_d": Symbol("r_d", "Sound horizon", "Mpc"),
    "h_r_d": Symbol("h r_d", "Sound horizon, scaled by the Hubble constant", "Mpc"),
    "M_B": Symbol("M_B", "Absolute magnitude of a standard supernova", "mag"),
    "mu_offset": Symbol(r"\Delta\mu", "Offset of all distance moduli", "mag"),
    "bin_offset": Symbol(r"\Delta\mu", "Offset of a redshift bin's distance modulus", "mag"),
    "alpha": Symbol(r"\alpha", "Slope of brightness with stretch"),
    "alpha_fast": Symbol(r"\alpha_\mathrm{fast}", "Slope with stretch, for fast decliners"),
    "d_alpha": Symbol(r"d\alpha", "Change of the stretch slope, from narrow to broad"),
    "beta": Symbol(r"\beta", "Slope of magnitude with colour"),
    "d_beta": Symbol(r"d\beta", "Change of the colour slope, from blue to red"),
    "beta_blue": Symbol(r"\beta_\mathrm{blue}", "Colour slope of blue supernovae"),
    "beta_red": Symbol(r"\beta_\mathrm{red}", "Colour slope of red supernovae"),
    "beta_B": Symbol(r"\beta_B", "Slope of magnitude with intrinsic colour"),
    "beta_R_low": Symbol(r"\beta_{R,\mathrm{low}}", "Slope with dust, in low-mass hosts"),
    "beta_R_high": Symbol(r"\beta_{R,\mathrm{high}}", "Slope with dust, in massive hosts"),
    "sigma_beta_R": Symbol(r"\sigma(\beta_R)", "Scatter of the slope with dust"),
    "dust_law_share": Symbol(
        r"f_\mathrm{law}", "How far dust follows Fitzpatrick's law, not SALT's"
    ),
    "dust_response": Symbol("r", "Log of this sample's reddening by the same dust"),
    "model_error": Symbol(r"\Delta_\mathrm{model}", "The model's own error, in units of its size"),
    "c_break": Symbol(r"c_\mathrm{break}", "Colour at which the slope changes", "mag"),
    "delta_0": Symbol(r"\delta(0)", "Step in brightness with host mass, nearby", "mag"),
    "delta_slope": Symbol(r"\delta'", "How much fainter for each dex below that step", "mag"),
    "delta_drift": Symbol(r"\Delta\delta", "Growth of that step by high redshift", "mag"),
    "delta_ratio": Symbol(r"\delta(\infty)/\delta(0)", "Share of that step left at high redshift"),
    "delta_fast": Symbol(r"\delta_\mathrm{fast}", "How much fainter fast decliners are", "mag"),
    "magnitude_drift": Symbol(r"\Delta M(1)", "How much fainter supernovae are at z = 1", "mag"),
    "noise_leak": Symbol(r"f_\mathrm{leak}", "Size of the noise that would pass for a covariate"),
    "sigma_fast": Symbol(r"\sigma_\mathrm{fast}", "Further scatter of fast decliners", "mag"),
    "offset_dustiness": Symbol("d", "How far colour offsets act as dust does"),
    "f_wrong_host": Symbol(r"f_\mathrm{host}", "Share of photometric redshifts that are wrong"),
    "z_host_offset": Symbol(r"\Delta z_\mathrm{host}", "Excess of hosts' redshifts, over 1 + z"),
    "host_prior_power": Symbol(r"\kappa", "Power of the redshifts' law in the hosts' quantiles"),
    "redshift_shape": Symbol("s", "Shape of the redshifts' law, in rough errors from a guess"),
    "f_outlier": Symbol(r"f^\mathrm{outl}", "Share of outliers"),
    "outlier_sd": Symbol(r"\sigma^\mathrm{outl}", "Width of the outliers"),
    "outlier_mean": Symbol(r"\mu^\mathrm{outl}", "Centre of the outliers"),
    "contaminant_mean": Symbol(r"\mu_\mathrm{other}", "Centre of the contaminants"),
    "contaminant_sd": Symbol(r"\sigma_\mathrm{other}", "Width of the contaminants"),
    "contaminant_drift": Symbol(r"d\mu_\mathrm{other}/dz", "Change of their magnitude", "mag"),
    "systematic": Symbol(r"\Delta_\mathrm{sys}", "Size of a systematic, in its own errors"),
    "f_slow": Symbol(r"f_\mathrm{slow}", "Share of slow decliners"),
    "tau": Symbol(r"\tau", "Mean reddening by dust", "mag"),
    "tau_A": Symbol(r"\tau_A", "Mean extinction by the host's dust", "mag"),
    "mean_RV": Symbol(r"\mu_R", "Centre of the hosts' R_V"),
    "sigma_RV": Symbol(r"\sigma_R", "Spread of the hosts' R_V"),
    "sigma_grey": Symbol(r"\sigma_0", "Grey scatter", "mag"),
    "colour_offset": Symbol("s", "Offset of a population's colours", "mag"),
    "x1_mean": Symbol(r"\langle x_1\rangle", "Mean stretch"),
    "x1_sd": Symbol(r"\sigma(x_1)", "Spread of stretch"),
    "x1_tail": Symbol(r"\tau(x_1)", "Length of the tail of stretch"),
    "c_mean": Symbol(r"\langle c\rangle", "Mean colour", "mag"),
    "c_sd": Symbol(r"\sigma(c)", "Spread of colour", "mag"),
    "c_skew": Symbol(r"\mathrm{skew}(c)", "Skew of colour"),
    "sigma_sample": Symbol(r"\sigma_\mathrm{samp}", "Unexplained scatter", "mag"),
    "variance_fraction": Symbol("f", "Share of the unexplained variance"),
    "rho": Symbol(r"\rho", "Correlation of the unexplained scatter"),
    "mag_limit": Symbol(r"m_\mathrm{lim}", "Magnitude at which half are found", "mag"),
    "mag_limit_width": Symbol(r"\sigma_\mathrm{lim}", "Softness of that limit", "mag"),
    "sigma_ia": Symbol(r"\sigma_\mathrm{Ia}", "Intrinsic scatter of Type Ia", "mag"),
    "A": Symbol("A", "Factor that corrects the classifier's odds"),
    "p_shift": Symbol(r"\Delta P", "Shift of the classifier's probabilities"),
    "p_global": Symbol(r"P_\mathrm{Ia}", "Share of Type Ia"),
    "catch_all_rate": Symbol(r"f_\mathrm{rest}", "Share of the objects that fit no population"),
    "catch_all_offset": Symbol(r"\mu_\mathrm{rest}", "Offset of those objects", "mag"),
    "catch_all_sigma": Symbol(r"\sigma_\mathrm{rest}", "Scatter of those objects", "mag"),
    "non_ia_a0": Symbol("a_0", "Offset of the contaminants", "mag"),
    "non_ia_a1": Symbol("a_1", "Linear change of that offset with redshift", "mag"),
    "non_ia_a2": Symbol("a_2", "Quadratic change of that offset with redshift", "mag"),
    "non_ia_a3": Symbol("a_3", "Cubic change of that offset with redshift", "mag"),
    "non_ia_sigma": Symbol(r"\sigma_\mathrm{other}", "Scatter of the contaminants", "mag"),
    "mu": Symbol(r"\mu"),
    "sigma": Symbol(r"\sigma"),
    "mu_y": Symbol(r"\mu_y"),
    "sigma_y": Symbol(r"\sigma_y"),
}
# These are followed by the name of a user's sample or column.
FAMILIES = {
    "offset": Symbol(r"\Delta m", "How much fainter this sample is than the others", "mag"),
    "gamma": Symbol(
        r"\gamma", "How much fainter per unit of this column, or above its step", "mag"
    ),
}
BEFORE_CDM = {"lcdm": r"\Lambda", "wcdm": "w", "w0wa": "w_0w_a"}  # by kind of dark energy

# The near-infrared model names a parameter by a statistic, a quantity and a band.
_SHAPES = {
    "d_over_alpha": (r"d/\alpha", "decline rate"),
    "r_over_beta": (r"r/\beta", "second-rise rate"),
    "alpha": (r"\alpha", "time scale before the trough"),
    "beta": (r"\beta", "time scale after the trough"),
}
_QUANTITY = rf"(?:M|(?:{'|'.join(_SHAPES)})_)[A-Za-z0-9]+"
_OF_ONE = re.compile(rf"(mean|sigma)_({_QUANTITY})")
_OF_TWO = re.compile(rf"rho_({_QUANTITY})_({_QUANTITY})")
# BEAMS numbers its bins, and names a population's parameters after it.
_OF_A_BIN = re.compile(r"mu_bin_(\d+)")
_ENDINGS = {"sigma": r"\sigma", "d": "d", **{f"a{n}": f"a_{n}" for n in range(4)}}


def of(parameter: str) -> Symbol | None:
    """None for a name that has no symbol, such as one of a user's own model."""
    name, is_element, element = parameter.partition("[")
    if name in SYMBOLS:
        return replace(SYMBOLS[name], element=element[:-1] if is_element else "")
    if found := _OF_ONE.fullmatch(parameter):
        one = _quantity(found[2])
        if found[1] == "mean":
            return Symbol(rf"\langle {one.tex}\rangle", f"Mean {one.meaning}", one.unit)
        return Symbol(rf"\sigma({one.tex})", f"Spread of the {one.meaning}", one.unit)
    if found := _OF_TWO.fullmatch(parameter):
        return Symbol(rf"\rho({_quantity(found[1]).tex}, {_quantity(found[2]).tex})", "Correlation")
    if found := _OF_A_BIN.fullmatch(parameter):
        return replace(SYMBOLS["bin_offset"], element=found[1])
    family, _, own = parameter.partition("_")
    if own and family in FAMILIES:
        return replace(FAMILIES[family], element=own)
    population, _, ending = parameter.rpartition("_")
    if population and ending in _ENDINGS:
        return Symbol(_ENDINGS[ending], element=population)
    return None


def tex(parameter: str) -> str:
    """A label that is all TeX, as GetDist takes one. A user's text keeps only harmless signs."""

    def upright(text: str) -> str:
        words = re.findall(r"[A-Za-z0-9.:+-]+", text)
        return r"\mathrm{" + r"\ ".join(words) + "}"

    if not (symbol := of(parameter)):
        return upright(parameter)
    return symbol.tex + (rf"\ ({upright(symbol.element)})" if symbol.element else "")


def _quantity(name: str) -> Symbol:
    shape, _, band = name.rpartition("_")
    if not shape:
        return Symbol(f"M_{{{name[1:]}}}", f"peak absolute magnitude in {name[1:]}", "mag")
    tex, meaning = _SHAPES[shape]
    return Symbol(
        f"({tex})_{{{band}}}" if "/" in tex else f"{tex}_{{{band}}}", f"{meaning} in {band}"
    )


_SIGNS = {"infty": "\N{INFINITY}", "langle": "\u27e8", "rangle": "\u27e9"}
_LETTER = r"\\mathrm\{\w+\}|\\[A-Za-z]+ ?|."
_TOKEN = re.compile(rf"([_^])(?:\{{((?:{_LETTER})*?)\}}|({_LETTER}))|({_LETTER})")
_TAGS = {"_": "sub", "^": "sup"}
# How captions and claims spell symbols in plain text.
_IN_PROSE = {
    **{name: one.tex for name, one in SYMBOLS.items() if re.search(r"[_\d]", name)},
    **{name: f"\\{name}" for name in ("alpha", "beta", "mu", "sigma")},
    **{f"M_{band}": f"M_{{{band}}}" for band in ("Y", "J", "H", "Ks")},
    **{"Omega_m": r"\Omega_m", "wa": "w_a", "x1": "x_1", "mB": "m_B", "A_V": "A_V"},
    **{"mu_A": r"\mu_A", "mu_B": r"\mu_B", "sigma_B": r"\sigma_B", "chi2": r"\chi^2"},
    "LCDM": r"\Lambda\mathrm{CDM}",
}
_WORD = re.compile(r"(?<![\w.`])(\w+)(?![\w`]|\.\w)")  # but no part of a file's name or a key


def maths(tex: str) -> Markup:
    """HTML that needs no font or script, for the little TeX that symbols use."""
    return Markup('<span class="maths">{}</span>').format(_html(tex))


def _html(tex: str) -> Markup:
    return Markup().join(
        Markup("<{0}>{1}</{0}>").format(_TAGS[sign], _html(group or one)) if sign else _letter(own)
        for sign, group, one, own in _TOKEN.findall(tex)
    )


def _letter(token: str) -> Markup:
    if token.startswith(r"\mathrm"):
        return escape(token.removeprefix(r"\mathrm").strip("{}"))
    if not token.startswith("\\"):
        return Markup("<var>{}</var>").format(token) if token.isalpha() else escape(token)
    name = token[1:].strip()
    case = "capital" if name.istitle() else "small"
    greek = f"greek {case} letter {name.lower().replace('lambda', 'lamda')}"  # Unicode's spelling
    return escape(_SIGNS.get(name) or unicodedata.lookup(greek))


def parameter(name: str) -> Markup:
    """Its symbol, with its name in the files as a tooltip; or else that name."""
    if not (symbol := of(name)):
        return Markup("<code>{}</code>").format(name)
    element = f" [{symbol.element}]" if symbol.element else ""
    return Markup('<span title="{}">{}{}</span>').format(name, maths(symbol.tex), element)


def dark_energy(name: str) -> Markup:
    return maths(BEFORE_CDM[name]) + "CDM" if name in BEFORE_CDM else escape(name)


def heading(key: str) -> Markup:
    """A table's key as words, with the symbol of any parameter that it starts with."""
    words = key.split("_")
    for end in range(len(words), 0, -1):
        name, rest = "_".join(words[:end]), " ".join(words[end:])
        if of(name) and len(rest) != 1:  # one letter is a subscript, as in mu_b
            return Markup("{} {}").format(parameter(name), rest).strip()
    return escape(key.replace("_", " "))


def prose(text: object) -> Markup:
    """A sentence, with symbols for the words that spell them."""
    parts = _WORD.split(str(text))
    return Markup().join(maths(_IN_PROSE[one]) if one in _IN_PROSE else one for one in parts)
