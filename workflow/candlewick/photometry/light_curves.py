"""Light curves as values: those of many supernovae, which every reader gives, and those of one."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from candlewick.errors import some

POINTS = ("name", "mjd", "band", "mag", "mag_err")
METADATA: tuple[str, ...] = ("z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample")
METADATA += ("mw_ebv_err", "vpec", "vpec_err")  # velocities are in km/s, and are not yet in z
HOSTS_AND_TYPES = ("host_logmass", "host_logmass_err", "p_ia")  # read for optical fits alone
# Read for the near-infrared model alone, from tables. Other formats lack these columns.
DISTANCES = ("z_group", "calibrator_mu", "calibrator_mu_err")
SET_ASIDE = ["name", "mjd", "band", "reason"]
SNANA_ZERO_POINT = 27.5
MAG_PER_FLUX = 2.5 / np.log(10)
_AB = re.compile(r"ab(mag|[-_].*)?|sdss|ps1")
_VEGA = re.compile(r"|vega.*|2mass|mko|ukidss|ukirt|wfcam|csp|swope|lco|persson|pairitel")


@lru_cache(1 << 16)
def identity(name: str) -> str:
    """What SN 2006X, sn2006X and 2006X have in common."""
    return re.sub(r"^sn[ _]?(?=\d)", "", name.strip().lower())


def system_of(name: str) -> str:
    """`ab` or `vega`, which a blank means too, or "" for any other magnitude system."""
    return "ab" if _AB.fullmatch(name) else "vega" if _VEGA.fullmatch(name) else ""


@dataclass(frozen=True)
class LightCurve:
    """One supernova, with a value for each point in each array."""

    name: str
    metadata: dict[str, Any]  # None where unknown
    mjd: np.ndarray
    band: np.ndarray  # labels
    flux: np.ndarray  # on the zero point SNANA_ZERO_POINT
    flux_err: np.ndarray
    system: np.ndarray  # of the magnitudes, where a table states it, or ""
    dereddened: np.ndarray  # whether Milky Way dust is already corrected for

    def take(self, kept: np.ndarray) -> "LightCurve":
        return replace(self, **{name: getattr(self, name)[kept] for name in ARRAYS})

    def usable(self) -> tuple["LightCurve", Counter[str]]:
        """Without the points that no fit to fluxes can take, which are counted by their reason."""
        reasons = np.full(len(self.mjd), "repeats an earlier point", object)
        keys = zip(self.mjd.tolist(), self.band.tolist(), self.flux.tolist(), strict=True)
        reasons[list(dict(reversed([(key, at) for at, key in enumerate(keys)])).values())] = ""
        reasons[~(self.flux_err > 0)] = "an error of zero"
        reasons[~np.isfinite(self.flux + self.flux_err)] = "a flux that is not finite"
        return self.take(reasons == ""), Counter(filter(None, reasons))


ARRAYS = [key.name for key in fields(LightCurve) if key.type is np.ndarray]


@dataclass(frozen=True)
class LightCurves:
    """Any number of supernovae, in long form."""

    # POINTS, and `dialect`: the convention by which the file names its filters. A file also gives
    # `flux` and `flux_err`, `zpsys` (in lower case, or ""), and `dereddened` if Milky Way dust is
    # already corrected for. Near-infrared points may have `k_corrected` and `instrument` as well.
    # `label` is the file's own name for the band, which `filters` may have changed.
    points: pd.DataFrame
    # `name` and METADATA, a row a supernova, indexed by `identity`. NaN where unknown.
    # For optical fits, SNANA's files give their `survey` too.
    metadata: pd.DataFrame
    remarks: tuple[str, ...] = ()
    # Upper limits and rejected points, which are not among `points`.
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SET_ASIDE))

    def as_table(self, fluxes: bool = False) -> pd.DataFrame:
        """The long form, with the metadata that are known, and `fluxes` where they are needed."""
        known = self.metadata.dropna(axis=1, how="all").reset_index(drop=True)
        shown = list(POINTS)
        if fluxes and self.points["mag"].isna().any():
            shown += ["flux", "flux_err"]  # one below zero has no magnitude
        return self.points[shown].merge(known, on="name", how="left")

    def without(self, hit: np.ndarray | pd.Series, reason: str | pd.Series) -> "LightCurves":
        """Sets those points aside."""
        aside = self.points[hit].assign(reason=reason)[SET_ASIDE]
        return replace(self, points=self.points[~hit], set_aside=pd.concat([self.set_aside, aside]))

    def arrays(self) -> dict[str, np.ndarray]:
        """Of all the points, as a `LightCurve` has them."""
        points = self.points.reindex(columns=self.points.columns.union(["zpsys", "dereddened"]))
        arrays = {key: points[key].to_numpy(float) for key in ("mjd", "flux", "flux_err")}
        arrays["band"] = points["band"].to_numpy(str)
        arrays["dereddened"] = points["dereddened"].eq(True).to_numpy()
        # A kcor file defines the system of SNANA's files, whose MAGREF is often stale.
        systems = points["zpsys"].where(points["dialect"] == "table", "")
        arrays["system"] = systems.fillna("").to_numpy(str)
        return arrays

    def facts(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each supernova's name and metadata."""
        keys = list(map(str, self.metadata))
        for values in self.metadata.itertuples(index=False, name=None):
            row = {k: None if pd.isna(one) else one for k, one in zip(keys, values, strict=True)}
            yield str(row.pop("name")), row


def combine(parts: Sequence[LightCurves]) -> LightCurves:
    """Join files. A supernova keeps its first spelling, and the first value of each header key."""
    headers = pd.concat([part.metadata for part in parts]).groupby(level=0, sort=False)
    metadata, remarks = headers.first(), [remark for part in parts for remark in part.remarks]
    for key in ("z", "z_hel", "t_bmax", "mw_ebv"):
        if clash := some(metadata["name"][headers[key].nunique() > 1]):
            remarks.append(f"files disagree on {key} of {clash}; the first is used")
    first = metadata["name"].to_dict()

    def joined(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        rows = pd.concat(frames, ignore_index=True)
        spellings = {name: first[identity(name)] for name in rows["name"].unique()}
        return rows.assign(name=rows["name"].map(spellings))

    points, aside = joined(one.points for one in parts), joined(one.set_aside for one in parts)
    return LightCurves(points, metadata, tuple(remarks), aside)
