"""Each survey's bands, and the alternatives to them: our own, and those in Pippin's fit options."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from candlewick.core.options import load_yaml, merge
from candlewick.data.filter_files import Filter, filter_files, filters_in
from candlewick.data.formats import sheet
from candlewick.errors import InputError, some
from candlewick.photometry import bandpass
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.salt import surface
from candlewick.photometry.salt.options import (
    UNCHANGED,
    Alternative,
    Photometry,
    Survey,
    is_public,
)
from candlewick.photometry.salt.surface import Shift

_MICRON = 1e4  # Å
_GLOBAL = "GLOBAL"
# A key of SNANA's -> ours, and its sign: a fainter standard does what brighter data do.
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


def read_bands(calibration: str | Mapping[str, Filter]) -> dict[str, Bandpass]:
    """By label, from a survey's `calibration`."""
    filters = filters_in(calibration)
    if isinstance(calibration, str) and not filters:
        return bandpass.from_kcor(calibration)
    return {
        label: bandpass.from_files(label, one.magnitude, **one.files())
        for label, one in filters.items()
    }


def files_of(settings: Photometry) -> list[str]:
    """The user's surfaces, filters and fit options."""
    found: list[str] = []
    others = (one.surface for one in alternatives(settings, []).values())
    for folder in filter(None, [settings.surface, *others]):
        if not is_public(folder):
            found += map(str, surface.files_of(folder)[1].values())
    for survey in settings.surveys.values():
        found += filter_files(survey.calibration)
    return list(dict.fromkeys([*found, *filter(None, [settings.fitopts])]))


def _base(name: str) -> str:
    """SNANA may add the letter that light curves use, as in CFA3K-B/h."""
    return name.partition("/")[0]


def _is_named(band: Bandpass, given: str) -> bool:
    """By its whole name, or as SNANA allows, by one letter. A file g.dat may be DES-g."""
    if len(given) == 1:
        return band.name[-1] == given
    return _base(band.name) in (_base(given), _base(given).rpartition("-")[2])


class Calibration:
    """One survey's bands, and how a surface's training or an alternative moves them."""

    def __init__(self, name: str, survey: Survey) -> None:
        self._name, self._survey = name, survey
        self.bands = read_bands(survey.calibration)

    @property
    def names(self) -> str:
        return some(dict.fromkeys(band.name for band in self.bands.values()), 40)

    def _by_band(self, shifts: Mapping[str, float], label: str) -> dict[Bandpass, float]:
        """As in SNANA, `gri` stands for three bands."""
        found: dict[Bandpass, float] = {}
        for key, size in shifts.items():
            for one in [key] if self._survey.renamed(key) in self.bands else key:
                if (band := self.bands.get(self._survey.renamed(one))) is None:
                    raise InputError(
                        f"the alternative {label} shifts {key} in the survey {self._name}, whose "
                        f"calibration has no such band. Use {self.names}."
                    )
                found[band] = size
        return found

    def _surveys(self, stated: Sequence[str], band: Bandpass) -> list[str]:
        """What the surface may call a band's survey. The light curve's word comes before the kcor
        file's, since surveys that share a camera share a kcor file too.
        """
        given = self._survey.trained_as
        names = [*stated, self._name, *band.surveys] if given is None else np.atleast_1d(given)
        return [str(name).upper() for name in names]

    def _check(
        self, shifts: Sequence[Shift], stated: Sequence[str], used: Sequence[Bandpass]
    ) -> None:
        names = {name for band in used for name in self._surveys(stated, band)}
        own = [shift for shift in shifts if names.intersection(shift.surveys)]
        for shift in own:
            if not any(_is_named(band, shift.band) for band in self.bands.values()):
                raise InputError(
                    f"{shift.where}: shifts the band {shift.band} of {','.join(shift.surveys)}, "
                    f"but the calibration of the survey {self._name} has only {self.names}. Give "
                    "it the calibration that the surface was trained with, or if it is another "
                    "survey, set trained_as to []."
                )
        if own or not shifts or self._survey.trained_as == []:
            return
        whole = {_base(band.name) for band in used if len(band.name) > 1}
        is_unnamed = not stated and not any(band.surveys for band in used)
        if self._survey.trained_as or is_unnamed or any(_base(s.band) in whole for s in shifts):
            known = dict.fromkeys(name for shift in shifts for name in shift.surveys)
            raise InputError(
                f"{shifts[0].where}: the surface shifts the bands of {some(known, 40)}, and it is "
                f"not clear which of these the survey {self._name} is. Set trained_as to that "
                "name, or to [] if it is none of them."
            )

    def trained(
        self, shifts: Sequence[Shift], stated: Sequence[str], band: Bandpass
    ) -> dict[str, float]:
        """Each kind of shift, from the first of the band's surveys that has one."""
        named = [shift for shift in shifts if _is_named(band, shift.band)]
        found: dict[str, float] = {}
        for survey in reversed(self._surveys(stated, band)):
            own = [shift for shift in named if survey in shift.surveys]
            if len(rivals := {_base(s.band) for s in own if len(s.band) > 1}) > 1:
                raise InputError(
                    f"{own[0].where}: the band {band.name} may be {' or '.join(sorted(rivals))}. "
                    "Give its filter the whole name, and map the label to it with `filters`."
                )
            for kind in {shift.kind for shift in own}:
                found[kind] = sum(shift.size for shift in own if shift.kind == kind)
        return found

    def moved(
        self,
        labels: Sequence[str],
        stated: Sequence[str],
        shifts: Sequence[Shift],
        case: Alternative,
        called: str,
    ) -> list[Bandpass]:
        """The bands under a surface's `shifts`, and under an alternative.

        `stated` are the names that the light curve gives its survey.
        """
        used = [self.bands[label] for label in labels]
        terms = case.surveys.get(self._name, UNCHANGED).zero_point_terms[::-1]
        self._check(shifts, stated, used)
        fainter = self._by_band(case.zero_points.get(self._name, {}), called)
        redder = self._by_band(case.wavelengths.get(self._name, {}), called)
        found = []
        for band in used:
            trained = self.trained(shifts, stated, band)
            observed = fainter.get(band, 0) - trained.get("magnitude", 0)
            observed += float(np.polyval(terms, band.mean_wavelength / _MICRON))
            wavelength = redder.get(band, 0) + trained.get("wavelength", 0)
            found.append(bandpass.shifted(band, observed, wavelength))
        return found


def alternatives(settings: Photometry, remarks: list[str]) -> dict[str, Alternative]:
    """Those of the `fitopts` file, then the dataset's own. A surface serves every survey."""
    found = _read_fitopts(settings, settings.fitopts, remarks) if settings.fitopts else {}
    return {label: one for label, one in (found | settings.alternatives).items() if one.scale}


def _read_fitopts(settings: Photometry, path: str, remarks: list[str]) -> dict[str, Alternative]:
    found: dict[str, dict[str, Any]] = {}
    for survey, lines in _lines(settings, path, remarks).items():
        for label in (label for label in lines if label not in settings.alternatives):
            where, keys = f"{path}: {label} of the survey {survey}", found.setdefault(label, {})
            try:
                own = _interpret(lines[label], survey, Path(settings.surface).absolute().parent)
            except KeyError as unknown:
                raise InputError(
                    f"{where}: needs {unknown.args[0]}, which cannot be applied. Describe {label} "
                    f"under `alternatives`, or leave it out with alternatives.{label}.scale=0."
                ) from None
            except (ValueError, IndexError):
                raise InputError(f"{where}: is not a scale, keys and values. {_FORM}") from None
            for key in ("scale", "surface"):
                if key in own and keys.get(key, own[key]) != own[key]:
                    raise InputError(f"{where}: has another {key} in another survey. Give one.")
            merge(keys, own)
    return {label: Alternative.parse(keys, f"{path}: {label}") for label, keys in found.items()}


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


def _sections(path: str) -> dict[str, dict[str, object]]:
    try:
        sections = load_yaml(sheet.read_text(path))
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


def _interpret(line: object, survey: str, beside: Path) -> dict[str, Any]:
    """The keys of an `Alternative`. A key of SNANA's that we lack raises a KeyError."""
    scale, *rest = shlex.split(str(line))
    keys: dict[str, Any] = {"scale": float(scale)}

    def own(ours: str) -> Any:
        return keys.setdefault(ours, {survey: {}})[survey]

    for key, given in _keyed(rest) if keys["scale"] else ():
        words = " ".join(given).split()
        if key == "FITMODEL_NAME":
            keys["surface"] = str(beside / Path(given[0]).name)
        elif key in _SHIFTS:
            ours, sign = _SHIFTS[key]
            shifts = own(ours)
            for band, size in zip(words[::2], words[1::2], strict=True):
                shifts[band] = shifts.get(band, 0) + sign * float(size)
        elif key in _TERMS:
            terms = own("surveys").setdefault("zero_point_terms", [0.0] * 3)
            for power, word in enumerate(words):
                terms[power] += _TERMS[key] * float(word)
        else:
            ours, [word] = _CHANGES[key], words
            own("surveys")[ours] = _LAWS.get(word, word) if ours == "mw_law" else word
    return keys


def _keyed(words: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Each key, with the words up to the next."""
    pairs: list[tuple[str, list[str]]] = []
    for word in words:
        if not pairs or (pairs[-1][1] and _KEY.fullmatch(word)):
            pairs.append((word, []))
        else:
            pairs[-1][1].append(word)
    return pairs
