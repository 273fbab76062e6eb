"""Every file of the user's that a dataset's fits read."""

from candlewick.photometry.readers import curve_files
from candlewick.photometry.salt import bands, fitopts, locations, surface
from candlewick.photometry.salt.options import Photometry


def of_reading(settings: Photometry, survey: str) -> list[str]:
    others = settings.metadata, settings.reference.file if settings.reference else None
    curves = curve_files.listing(settings.surveys[survey].light_curves).every_file()
    return [*curves, *filter(None, others)]


def of_fitting(settings: Photometry) -> list[str]:
    found: list[str] = []
    others = (one.surface for one in fitopts.alternatives(settings, []).values())
    for folder in filter(None, [settings.surface, *others]):
        if not locations.is_public(folder):
            found += map(str, surface.files_of(folder)[1].values())
    for survey in settings.surveys.values():
        found += bands.files_of(survey.calibration)
    return list(dict.fromkeys([*found, *filter(None, [settings.fitopts])]))
