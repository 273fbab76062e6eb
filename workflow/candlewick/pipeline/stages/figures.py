"""Every figure of a result."""

from collections.abc import Iterator

from candlewick.models import registry
from candlewick.reporting import dark_energy
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result


def of(result: Result) -> Iterator[Captioned]:
    yield from registry.get(result.summary["model"]).figures(result)
    yield from dark_energy.figures(result)
