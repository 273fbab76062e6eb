"""The known near-infrared filters, and the labels that they go by in each file format."""

import re
import unicodedata
from functools import lru_cache

# Name -> its curve under snpy/filters/filters/. A name starts with its band.
KNOWN = {
    "J_2MASS": "CTIO/2MASS/J_2mass.dat",
    "H_2MASS": "CTIO/2MASS/H_2mass.dat",
    "Ks_2MASS": "CTIO/2MASS/Ks_2mass.dat",
    "J_AND": "CTIO/ANDICAM/Jandicam.dat",
    "H_AND": "CTIO/ANDICAM/Handicam.dat",
    "Ks_AND": "CTIO/ANDICAM/Kandicam.dat",
    "Y_RC": "LCO/Swope/Y_SWO_TAM_scan_atm.dat",
    "J_RC1": "LCO/Swope/J_old_retrocam_swope_atm.dat",
    "J_RC2": "LCO/Swope/J_SWO_TAM_scan_atm.dat",
    "H_RC": "LCO/Swope/H_SWO_TAM_scan_atm.dat",
    "Y_WIRC": "LCO/Dupont/Y_DUP_TAM_scan_atm.dat",
    "J_WIRC": "LCO/Dupont/J_DUP_TAM_scan_atm.dat",
    "H_WIRC": "LCO/Dupont/H_DUP_TAM_scan_atm.dat",
    "Ks_WIRC": "LCO/Dupont/K_DUP_TAM_scan_atm.dat",
    "Y_RCDP": "LCO/Dupont/Y_RetroCam_duPont_TAMU_atm.dat",
    "J_RCDP": "LCO/Dupont/J_RetroCam_duPont_TAMU_atm.dat",
    "H_RCDP": "LCO/Dupont/H_RetroCam_duPont_TAMU_atm.dat",
    "Y_LCO": "standard/Persson/yfilter",
    "J_LCO": "standard/Persson/jfilter",
    "H_LCO": "standard/Persson/hfilter",
    "Ks_LCO": "standard/Persson/kfilter",
    "J_Persson": "LCO/Persson/J_persson_alum_atm.dat",
    "H_Persson": "LCO/Persson/H_persson_alum_atm.dat",
    "Ks_Persson": "LCO/Persson/Ks_persson_alum_atm.dat",
    "Y_WFCAM": "UKIRT/WFCAM/Y_WFCAM.dat",
    "J_WFCAM": "UKIRT/WFCAM/J_WFCAM.dat",
    "H_WFCAM": "UKIRT/WFCAM/H_WFCAM.dat",
    "Ks_WFCAM": "UKIRT/WFCAM/K_WFCAM.dat",
}


def _labels(pattern: str, system: str, bands: str = "YJHK") -> dict[str, str]:
    return {pattern.format(b): f"{'Ks' if b == 'K' else b}_{system}" for b in bands}


_EVERYWHERE = {
    **{"Y": "Y_RC", "J": "J_2MASS", "H": "H_2MASS", "Ks": "Ks_2MASS"},
    **{"K": "Ks_2MASS", "J2m": "J_2MASS", "H2m": "H_2MASS", "Ks2m": "Ks_2MASS", "Jrc2": "J_RC2"},
    **_labels("{}ANDI", "AND", "JHK"),
    **_labels("{}_AND", "AND", "K"),
    **_labels("{}dw", "WIRC"),
    **_labels("{}_WIRC", "WIRC", "K"),
    **_labels("{}d", "RCDP", "YJH"),
    **_labels("{}_K", "LCO"),
    **_labels("{}_P", "LCO"),
    **_labels("WFCAM{}", "WFCAM"),
    # sncosmo's names
    **{"2massj": "J_2MASS", "2massh": "H_2MASS", "2massks": "Ks_2MASS"},
    **{"cspys": "Y_RC", "cspjs": "J_RC1", "csphs": "H_RC"},
    **{"cspyd": "Y_WIRC", "cspjd": "J_WIRC", "csphd": "H_WIRC"},
}
# A bare J is 2MASS in most files, but the Swope telescope's in those of SNooPy and of the CSP.
_CSP = {"J": "J_RC1", "H": "H_RC"}
_DIALECTS = {
    "snoopy": {**_CSP, "K": "Ks_LCO", **_labels("{}_P", "Persson", "JHK")},
    "snana_csp": {**_CSP, "j": "J_RC2", "y": "Y_WIRC"},
}
_BARE = ("Y", "J", "H", "K", "Ks")
# A camera, or a telescope or survey that had only that one -> its filter for each bare label.
INSTRUMENTS = {
    name: {**bands, **({"Ks": bands["K"]} if "K" in bands else {})}
    for names, bands in (
        ("WFCAM UKIRT MKO UKIDSS DEHVILS", _labels("{}", "WFCAM")),
        ("2MASS PAIRITEL CfAIR2", _labels("{}", "2MASS", "JHK")),
        ("Swope CSP", {"Y": "Y_RC", **_CSP}),
        ("WIRC", _labels("{}", "WIRC")),
        ("ANDICAM", _labels("{}", "AND", "JHK")),
    )
    for name in names.split()
}


def _words(text: str) -> list[str]:
    return re.findall(r"[A-Za-z0-9]+", unicodedata.normalize("NFKC", text))


def instrument_in(text: str) -> str | None:
    """The first of INSTRUMENTS that `text` names."""
    names = {name.upper(): name for name in INSTRUMENTS}
    return next((names[word] for word in _words(text.upper()) if word in names), None)


def _of_instrument(label: str, text: str) -> str | None:
    return INSTRUMENTS.get(instrument_in(text) or "", {}).get(label)


@lru_cache(1024)
def resolve(label: str, dialect: str, instrument: str = "") -> str | None:
    """The known filter that a file means by `label`. `instrument` is what it says of the camera."""
    if label in KNOWN:
        return label
    usual = _DIALECTS.get(dialect, {}).get(label) or _EVERYWHERE.get(label)
    # The label may name the camera itself, as WFCAM-J and J_UKIRT do.
    band = next((word for word in _words(label) if word in _BARE), "")
    return _of_instrument(label, instrument) or usual or _of_instrument(band, label)


def is_guess(label: str, instrument: str) -> bool:
    """Whether `resolve` has only the file's format to go by."""
    return label in _BARE and not _of_instrument(label, instrument)


def is_optical(label: str) -> bool:
    return not set(_words(label)).isdisjoint("UBVRIugriz")


def band_of(name: str) -> str:
    return name.partition("_")[0]
