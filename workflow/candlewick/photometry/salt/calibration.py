"""One survey's bands, and how a surface's training or an alternative moves them."""

from collections.abc import Mapping, Sequence

import numpy as np

from candlewick.errors import InputError, some
from candlewick.photometry.salt import bands
from candlewick.photometry.salt.bands import Band
from candlewick.photometry.salt.info import Shift
from candlewick.photometry.salt.options import UNCHANGED, Alternative, Survey

_MICRON = 1e4  # Å


def _base(name: str) -> str:
    """SNANA may add the letter that light curves use, as in CFA3K-B/h."""
    return name.partition("/")[0]


def _is_named(band: Band, given: str) -> bool:
    """By its whole name, or as SNANA allows, by one letter. A file g.dat may be DES-g."""
    if len(given) == 1:
        return band.name[-1] == given
    return _base(band.name) in (_base(given), _base(given).rpartition("-")[2])


class Calibration:
    def __init__(self, name: str, survey: Survey) -> None:
        self._name, self._survey = name, survey
        self.bands = bands.read(survey.calibration)

    @property
    def names(self) -> str:
        return some(dict.fromkeys(band.name for band in self.bands.values()), 40)

    def _by_band(self, shifts: Mapping[str, float], label: str) -> dict[Band, float]:
        """As in SNANA, `gri` stands for three bands."""
        found: dict[Band, float] = {}
        for key, size in shifts.items():
            for one in [key] if self._survey.renamed(key) in self.bands else key:
                if (band := self.bands.get(self._survey.renamed(one))) is None:
                    raise InputError(
                        f"the alternative {label} shifts {key} in the survey {self._name}, whose "
                        f"calibration has no such band. Use {self.names}."
                    )
                found[band] = size
        return found

    def _surveys(self, stated: Sequence[str], band: Band) -> list[str]:
        """What the surface may call a band's survey. The light curve's word comes before the kcor
        file's, since surveys that share a camera share a kcor file too.
        """
        given = self._survey.trained_as
        names = [*stated, self._name, *band.surveys] if given is None else np.atleast_1d(given)
        return [str(name).upper() for name in names]

    def _check(self, shifts: Sequence[Shift], stated: Sequence[str], used: Sequence[Band]) -> None:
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

    def _trained(
        self, shifts: Sequence[Shift], stated: Sequence[str], band: Band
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

    def is_trained(self, shifts: Sequence[Shift], stated: Sequence[str], label: str) -> bool:
        return bool(self._trained(shifts, stated, self.bands[label]))

    def moved(
        self,
        labels: Sequence[str],
        stated: Sequence[str],
        shifts: Sequence[Shift],
        case: Alternative,
        called: str,
    ) -> list[Band]:
        """The bands under a surface's `shifts`, and under an alternative.

        `stated` are the names that the light curve gives its survey.
        """
        used, change = (
            [self.bands[label] for label in labels],
            case.surveys.get(self._name, UNCHANGED),
        )
        self._check(shifts, stated, used)
        fainter = self._by_band(case.zero_points.get(self._name, {}), called)
        redder = self._by_band(case.wavelengths.get(self._name, {}), called)
        found = []
        for band in used:
            trained = self._trained(shifts, stated, band)
            observed = fainter.get(band, 0) - trained.get("magnitude", 0)
            observed += float(
                np.polyval(change.zero_point_terms[::-1], band.mean_wavelength / _MICRON)
            )
            wavelength = redder.get(band, 0) + trained.get("wavelength", 0)
            found.append(bands.shifted(band, observed, wavelength, (change.mw_law, change.mw_rv)))
        return found
