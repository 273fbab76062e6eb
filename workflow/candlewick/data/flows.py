"""What a table says of its galaxies' motions: where they are, and what flows they share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.cosmology import SPEED_OF_LIGHT, velocities
from candlewick.cosmology.velocities import F_SIGMA8, REACH, Places
from candlewick.data import columns, conventions, redshifts, salt2
from candlewick.data.formats import values
from candlewick.data.table import PUBLISHED, VELOCITIES, Table

SHARED = f"{VELOCITIES}: shared flow"
UNION3 = " BULK_"  # in the names of that release's own modes
# The share of the flows' amplitude that a correction for them leaves: see docs/results.md.
LEFT_BY_CORRECTION = 0.5
SAME_FRAME = 30.0  # km/s, between two redshifts
LOPSIDED = 0.25  # the length of the mean direction, for the sky north of -30 degrees
DISPERSION = 0.1  # magnitudes, for rough weights
MOST_SHARED, WEAKEST = 4, 0.1  # a weaker mode adds under 5% to any error
_FURTHER = {"z_cmb": ("redshift_cmb",), "vpec": ()}


def nearby(table: Table) -> np.ndarray:
    """The rows whose distances a flow would change."""
    is_near = (table["z"] < REACH) & ~redshifts.is_photometric(table["z"], table["z_err"])
    return np.flatnonzero(is_near & ~table["calibrator"] if "calibrator" in table.rows else is_near)


def places(table: Table, rows: np.ndarray) -> Places:
    """Their slopes are those of what any correction leaves. An unknown direction is NaN."""
    sky = conventions.positions(table.rows.iloc[rows])
    found = Places.of(table["z"][rows], velocities.directions(sky["ra"], sky["dec"]))
    share = np.where(is_corrected(table, rows), LEFT_BY_CORRECTION, 1.0)
    return replace(found, slope=share * found.slope)


def rough_errors(covariance: np.ndarray) -> np.ndarray:
    """Of distances, from the six columns of a catalogue."""
    variance = salt2.distance_variance(covariance, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
    return np.asarray(np.sqrt(variance + DISPERSION**2))


def from_cmb_frame(table: Table, rows: np.ndarray) -> pd.Series:
    """How far each redshift is from that in the frame of the CMB, in km/s; NaN if unknown."""
    own = table.rows.iloc[rows]
    sky = conventions.positions(own)
    z_hel = own["z_hel"].where(own["z_hel"] != own["z"])  # which otherwise just stands in
    worked_out = pd.Series(conventions.to_cmb_frame(z_hel, sky["ra"], sky["dec"]), own.index)
    return SPEED_OF_LIGHT * (own["z"] - _further(own, "z_cmb").fillna(worked_out)).abs()


def is_corrected(table: Table, rows: np.ndarray) -> np.ndarray:
    """Whether each row's sample has redshifts that are corrected for flows.

    It takes a name or a column that says so. Rounding alone can move a redshift as far.
    """
    own = table.rows.iloc[rows]
    source = next((columns.key(k) for k, ours in table.renamed.items() if ours == "z"), "z")
    vpec, apart = _further(own, "vpec"), from_cmb_frame(table, rows)
    is_said = (vpec != 0).where(vpec.notna(), source == "zhd" or _further(own, "z_cmb").notna())
    is_moved = (apart > SAME_FRAME).where(apart.notna(), "cmb" not in source)
    votes = (is_said.astype(bool) & is_moved.astype(bool)).groupby(own["sample"])
    return np.asarray(votes.transform("mean") > 0.5)


def _further(rows: pd.DataFrame, ours: str) -> pd.Series:
    name = columns.find(list(rows), [ours], {}, "the table", _FURTHER)[0].get(ours)
    return values.lenient(rows[name], ours) if name else pd.Series(np.nan, rows.index)


def shared(table: Table, covariance: np.ndarray) -> tuple[np.ndarray, list[str], list[str]]:
    """Systematics for the flows that move the Hubble diagram: shifts of mB, names and remarks."""
    rows = nearby(table)
    rows = rows[~(_are_held(table, rows) | _are_independent(table, rows))]
    if not len(rows):
        return np.zeros((len(table), 0)), [], []
    modes, strength = velocities.shell_modes(
        places(table, rows), rough_errors(covariance[rows]), LOPSIDED
    )
    size = int(np.sum(F_SIGMA8**2 * strength[:MOST_SHARED] > WEAKEST))
    shifts = np.zeros((len(table), size))
    shifts[rows] = F_SIGMA8 * modes[:, :size]
    remark = f"the errors count the flows that supernovae below z = {REACH} share"
    names = [f"{SHARED} {k}" for k in range(1, size + 1)]
    return shifts, names, [remark + of_correction(table, rows)] if size else []


def of_correction(table: Table, rows: np.ndarray) -> str:
    """The end of a remark."""
    if not (size := int(is_corrected(table, rows).sum())):
        return ", whose z is taken as not corrected for flows"
    return f", at {LEFT_BY_CORRECTION} of their size in the {size} whose z is corrected for flows"


def _are_held(table: Table, rows: np.ndarray) -> np.ndarray:
    """By a release's own systematics."""
    theirs = [name.startswith((PUBLISHED, SHARED)) or UNION3 in name for name in table.systematics]
    if table.derivatives is None:
        return np.zeros(len(rows), bool)
    return np.asarray(table.derivatives[0][np.ix_(rows, np.flatnonzero(theirs))].any(axis=1))


def _are_independent(table: Table, rows: np.ndarray) -> np.ndarray:
    """As in every simulation that does not record a flow."""
    truths = table.rows.iloc[rows].filter(regex="^(sim|SIM)_").notna()
    is_simulated = truths.any(axis=1) | ("truth" in table.origin)
    return np.asarray(is_simulated & ~truths.filter(["sim_flow"]).any(axis=1))
