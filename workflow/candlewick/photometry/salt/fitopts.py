"""Alternative calibrations, from the files of fit options that Pippin gives to SNANA."""

import re
import shlex
from pathlib import Path
from typing import Any

import yaml

from candlewick.core import safe_yaml
from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.photometry.salt.options import Alternative, Photometry

_GLOBAL = "GLOBAL"
_SURFACE = "FITMODEL_NAME"
# Key -> ours, and its sign: a fainter standard does what brighter data do.
_SHIFTS = {
    "MAGOBS_SHIFT_ZP": ("zero_points", 1),
    "MAGOBS_SHIFT_PRIMARY": ("zero_points", -1),
    "FILTER_LAMSHIFT": ("wavelengths", 1),
}
_TERMS = {"MAGOBS_SHIFT_ZP_PARAMS": 1, "MAGOBS_SHIFT_PRIMARY_PARAMS": -1}
_CHANGES = {
    "MWEBV_SCALE": "mw_ebv_scale",
    "MWEBV_SHIFT": "mw_ebv_shift",
    "OPT_MWCOLORLAW": "mw_law",
    "RV_MWCOLORLAW": "mw_rv",
    "REDSHIFT_FINAL_SHIFT": "z_shift",
}
_LAWS = {"89": "CCM89", "94": "O94", "99": "F99"}
_KEY = re.compile(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)+")
_FORM = "Give each survey lines such as `label: 0.3 MAGOBS_SHIFT_ZP 'g 0.01 r -0.02'`."


def _entry(line: object) -> tuple[float, list[tuple[str, list[str]]]]:
    """The scale, and each key with the words up to the next."""
    scale, *words = shlex.split(str(line))
    pairs: list[tuple[str, list[str]]] = []
    for word in words:
        if not pairs or (pairs[-1][1] and _KEY.fullmatch(word)):
            pairs.append((word, []))
        else:
            pairs[-1][1].append(word)
    return float(scale), pairs


def _add(keys: dict[str, Any], survey: str, key: str, given: list[str]) -> None:
    words = " ".join(given).split()
    if key in _SHIFTS:
        ours, sign = _SHIFTS[key]
        shifts = keys[ours].setdefault(survey, {})
        for band, size in zip(words[::2], words[1::2], strict=True):
            shifts[band] = shifts.get(band, 0) + sign * float(size)
    elif key in _TERMS:
        terms = keys["surveys"].setdefault(survey, {}).setdefault("zero_point_terms", [0.0] * 3)
        for power, word in enumerate(words):
            terms[power] += _TERMS[key] * float(word)
    else:
        [word] = words
        value = _LAWS.get(word, word) if key == "OPT_MWCOLORLAW" else word
        keys["surveys"].setdefault(survey, {})[_CHANGES[key]] = value


def _sections(path: str) -> dict[str, dict[str, object]]:
    try:
        sections = safe_yaml.load(sheet.read_text(path))
        return {
            str(name).upper(): {str(label): line for label, line in dict(entries or {}).items()}
            for name, entries in sections.items()
        }
    except yaml.MarkedYAMLError as error:
        raise InputError(
            f"{path}: is not a file of fit options: {error.problem}. {_FORM}"
        ) from None
    except (yaml.YAMLError, AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: is not a file of fit options. {_FORM}") from None


def _lines(settings: Photometry, path: str, remarks: list[str]) -> dict[str, dict[str, object]]:
    """Survey -> label -> line."""
    sections = _sections(path)
    wanted = {name: (own.fitopts_section or name).upper() for name, own in settings.surveys.items()}
    is_unmatched = sections.keys() - {_GLOBAL} and not sections.keys() & wanted.values()
    for survey, section in wanted.items():
        if section in (*sections, _GLOBAL):
            continue
        if is_unmatched or settings.surveys[survey].fitopts_section:
            raise InputError(
                f"{path}: has no section {section}. Set fitopts_section of the survey {survey} to "
                f"one of {', '.join(sections | {_GLOBAL: {}})}."
            )
        if sections.keys() - {_GLOBAL}:
            remarks.append(f"{Path(path).name} has no section for the survey {survey}")
    return {name: sections.get(_GLOBAL, {}) | sections.get(one, {}) for name, one in wanted.items()}


def _read(settings: Photometry, path: str, remarks: list[str]) -> dict[str, Alternative]:
    found: dict[str, dict[str, Any]] = {}
    for survey, lines in _lines(settings, path, remarks).items():
        for label, line in lines.items():
            if label in settings.alternatives:
                continue
            where = f"{path}: {label} of the survey {survey}"
            keys = found.setdefault(label, {"zero_points": {}, "wavelengths": {}, "surveys": {}})
            try:
                shared = _interpret(line, keys, survey, Path(settings.surface).absolute().parent)
            except KeyError as unknown:
                raise InputError(
                    f"{where}: needs {unknown.args[0]}, which cannot be applied. Describe {label} "
                    f"under `alternatives`, or leave it out with alternatives.{label}.scale=0."
                ) from None
            except (ValueError, IndexError):
                raise InputError(f"{where}: is not a scale, keys and values. {_FORM}") from None
            for key, one in shared.items():
                if keys.setdefault(key, one) != one:
                    raise InputError(f"{where}: has another {key} in another survey. Give one.")
    return {label: Alternative.parse(keys, f"{path}: {label}") for label, keys in found.items()}


def _interpret(line: object, keys: dict[str, Any], survey: str, beside: Path) -> dict[str, Any]:
    """Adds the survey's own changes to `keys`, and returns what all surveys must agree on."""
    scale, pairs = _entry(line)
    shared: dict[str, Any] = {"scale": scale}
    for key, words in pairs if scale else ():
        if key == _SURFACE:
            shared["surface"] = str(beside / Path(words[0]).name)
        elif key in _SHIFTS | _TERMS | _CHANGES:
            _add(keys, survey, key, words)
        else:
            raise KeyError(key)
    return shared


def alternatives(settings: Photometry, remarks: list[str]) -> dict[str, Alternative]:
    """Those of the `fitopts` file, then the dataset's own. A surface serves every survey."""
    found = _read(settings, settings.fitopts, remarks) if settings.fitopts else {}
    return {label: one for label, one in (found | settings.alternatives).items() if one.scale}
