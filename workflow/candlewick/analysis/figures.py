"""Every figure of a result."""

from collections.abc import Iterator
from itertools import chain

from candlewick.models import registry
from candlewick.reporting import gallery, marks
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

# How the names start of the figures that show no result, and so need no word on its errors.
_WITHOUT_ERRORS = (
    *("colour", "outliers", "population", "predictive_checks", "selection", "survey_", "types"),
    *("flirt_", "light_curves", "templates", "validation"),
)
_OF_FURTHER_FITS = ("ladder", "ensemble")  # if their errors differ, each one's label says so


def of(result: Result) -> Iterator[Captioned]:
    every = marks.of(result.summary)
    blinded = [mark for mark in every if mark == marks.BLINDED]
    spared = _WITHOUT_ERRORS + _OF_FURTHER_FITS * marks.errors_differ(result.summary)
    own = registry.get(result.summary["model"]).figures(result)
    for one in chain(own, gallery.of_cosmology(result)):
        yield one.marked(blinded if one.name.startswith(spared) else every)
