"""Alternative calibrations, from the files of fit options that Pippin gives to SNANA."""

import shlex
from pathlib import Path
from typing import Any

import yaml

from candlewick.core.files import SAFE_YAML
from candlewick.data.formats import text
from candlewick.errors import InputError
from candlewick.salt_fit.options import Alternative, Photometry

_SHIFTS = {"MAGOBS_SHIFT_ZP": "zero_points", "FILTER_LAMSHIFT": "wavelengths"}
_SURFACE = "FITMODEL_NAME"
_FORM = "Give each survey lines such as `label: 0.3 MAGOBS_SHIFT_ZP 'g 0.01 r -0.02'`."


def _entry(line: object, where: str) -> tuple[float, list[tuple[str, str]]]:
    try:
        scale, *words = shlex.split(str(line))
        return float(scale), list(zip(words[::2], words[1::2], strict=True))
    except ValueError:
        raise InputError(f"{where}: is not a scale and pairs of key and value. {_FORM}") from None


def _shifts(value: str, where: str) -> dict[str, float]:
    words = value.split()
    try:
        return dict(zip(words[::2], map(float, words[1::2]), strict=True))
    except ValueError:
        raise InputError(f"{where}: {value!r} is not pairs of band and shift. {_FORM}") from None


def _sections(path: str) -> dict[str, dict[str, object]]:
    try:
        sections = yaml.load(text.read_text(path), SAFE_YAML)
        return {str(name): dict(entries or {}) for name, entries in sections.items()}
    except (yaml.YAMLError, AttributeError, TypeError, ValueError):
        raise InputError(f"{path}: is not a file of fit options. {_FORM}") from None


def alternatives(settings: Photometry, remarks: list[str]) -> dict[str, Alternative]:
    """Those of the `fitopts` file, then the dataset's own. A surface serves every survey."""
    if not (path := settings.fitopts):
        return dict(settings.alternatives)
    sections, name = _sections(path), Path(path).name
    found: dict[str, dict[str, Any]] = {}
    for survey, own in settings.surveys.items():
        if (section := own.fitopts_section or survey) not in sections:
            if own.fitopts_section:
                raise InputError(f"{path}: has no section {section}. Use {', '.join(sections)}.")
            remarks.append(f"{name} has no section {section}, so that survey's bands do not move")
        for label, line in (sections.get("GLOBAL", {}) | sections.get(section, {})).items():
            scale, pairs = _entry(line, where := f"{path}: {section}: {label}")
            if unknown := [key for key, _ in pairs if key not in (*_SHIFTS, _SURFACE)]:
                remarks.append(f"WARNING: {name}: {label} is left out, as it needs {unknown[0]}")
                continue
            keys = found.setdefault(str(label), {"zero_points": {}, "wavelengths": {}})
            shared: dict[str, Any] = {"scale": scale}
            for key, value in pairs:
                if key == _SURFACE:
                    beside = Path(settings.surface).absolute().parent
                    shared["surface"] = str(beside / Path(value).name)
                else:
                    keys[_SHIFTS[key]].setdefault(survey, {}).update(_shifts(value, where))
            for key, one in shared.items():
                if keys.setdefault(key, one) != one:
                    raise InputError(f"{where}: has another {key} in another survey. Give one.")
    return {label: Alternative(**keys) for label, keys in found.items()} | settings.alternatives
