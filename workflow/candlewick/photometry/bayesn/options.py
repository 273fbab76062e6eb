"""Settings of a dataset of light curves that BayeSN fits."""

from pathlib import Path

from pydantic import Field

from candlewick.core.paths import BAYESN
from candlewick.data.filter_files import Filter
from candlewick.data.options import Location, Range, Source
from candlewick.errors import InputError
from candlewick.photometry.salt.options import Calibrated, Surveyed, SurveyName

OF_TABLE = {"systematic_groups", "accept", "credit", "calibrator_distances"}  # no fit uses these
BAYESN_TABLES = ("distances", "systematics", "failed", "unused")
# The collections of the authors' files, and what is taken from the second, which no package has.
CARRIED, RECENT = "bayesn", "bayesn_recent"
RELEASED = {
    "M20": (CARRIED, "M20_model"),
    "T21": (CARRIED, "T21_model"),
    "W22": (CARRIED, "W22_model"),
    "G25": (RECENT, "G25_85day_model"),
}
RECENT_FILTERS = ("_ATLAS", "_LSST", "_WFCAM")
LEAST_RV = 1.2  # of a population
# The errors of precise photometry leave out more than the model does, so chi-squared is often high.
QUALITY = {
    "n_bands": Range(min=1),
    "n_points": Range(min=4),
    "n_solutions": Range(max=2),
    "t0_err": Range(max=2),
    "first_phase": Range(max=10),
    "theta": Range(min=-4, max=4),
    "chi2_dof": Range(max=10),
    "pareto_k": Range(max=0.7),
}


def is_released(trained: str) -> bool:
    """A folder of the same name comes first."""
    return trained in RELEASED and not Path(trained).exists()


def own_files(trained: str) -> list[str]:
    """The user's file of that model, unless it is a released one."""
    if is_released(trained):
        return []
    path = Path(trained, "BAYESN.YAML") if Path(trained).is_dir() else Path(trained)
    if not path.is_file():
        raise InputError(
            f"trained: there is no file {path}. Give a BAYESN.YAML, or {', '.join(RELEASED)}."
        )
    return [str(path)]


def collections_of(trained: str) -> list[str]:
    """Every model needs the template, which is carried."""
    return list(
        dict.fromkeys([CARRIED, *RELEASED[trained][:1]] if is_released(trained) else [CARRIED])
    )


class BayesnSurvey(Calibrated):
    """Light curves that share a calibration."""

    calibration: str | dict[str, Filter] = {}
    """An SNANA kcor file, a folder of AB filter curves, or each band's label -> its filter. Other
    bands are those of BayeSN's authors, by their names."""
    discovery_band: str | None = None
    """The band in which its supernovae were found. By default, the nearest to rest-frame V."""


class Trained(Surveyed):
    """Optical and infrared light curves, which BayeSN fits to make a table of distances."""

    cut_columns = (*QUALITY, "mu_err", "av", "av_err", "theta_err", "last_phase", "mw_ebv")

    trained: str
    """`M20`, `T21`, `W22` or `G25`; or a BAYESN.YAML of your own, or its folder."""
    surveys: dict[SurveyName, BayesnSurvey] = Field(min_length=1)
    rv: float | None = Field(None, ge=LEAST_RV, le=6)
    """R_V of the hosts' dust, in place of the trained value."""
    rv_sd: float | None = Field(None, ge=0, le=2)
    """Its scatter between hosts. By default 0 with `rv`, and otherwise the trained value."""
    all_bands: bool = False
    """Fit u and U with M20 or W22, and g between B and V with M20, which were not so trained."""
    calibrator_distances: Location | None = None
    """For `calibrators`: lines of a name, a modulus, its own error, and any shared errors."""

    def collections(self) -> list[str]:
        names = (name for one in self.surveys.values() for name in one.filters.values())
        recent = [RECENT] * any(name.endswith(RECENT_FILTERS) for name in names)
        return list(dict.fromkeys([*super().collections(), *collections_of(self.trained), *recent]))

    def table(self, name: str) -> Source:
        """What an analysis reads of the dataset of that name, once a rule has fitted it."""
        tables = {"file": "distances", "systematics": "systematics"}
        paths = {key: f"{BAYESN}/{name}/{one}.csv" for key, one in tables.items()}
        return Source(**paths, kind="distances", **self.model_dump(include=OF_TABLE))
