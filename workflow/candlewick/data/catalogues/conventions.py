"""What the column names of SNANA, CosmoMC and the survey releases imply about their numbers."""

from collections.abc import Iterator, Mapping, Sequence

from candlewick.data import columns
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import Scatter

ALL_SCATTER: tuple[Scatter, ...] = ("lensing", "velocity", "intrinsic")
_SNANA_ERRORS = ("MUERR", "MUERR_FINAL", "MUERR_RENORM")
_SNANA_NAMES = {"cid", "zhd", "idsurvey", "muerrvpec", "muerrraw", "mumodel"}
FRAME_SHIFT = 0.003  # more than the Sun's motion changes a redshift by
_SHAPE = ("x1", "x1_err", "c", "c_err")

Found = Mapping[str, str]  # our column name -> the file's


def distances_in_mb(cells: Sheet) -> dict[str, str]:
    """The columns mu and mu_err of CosmoMC's lcparam form; nothing if the table is not in it.

    That form keeps standardised magnitudes under mb, and fills x1, c and their errors with zeros.
    """
    found, _ = columns.find(cells.names, ("mu", "mb", "mb_err", *_SHAPE), {}, cells.path)
    if "mu" in found or not {"mb", "mb_err"} <= found.keys():
        return {}
    theirs = {"mu": found["mb"], "mu_err": found["mb_err"]}
    shape = [found[name] for name in _SHAPE if name in found]
    if not {"x1", "c"} <= found.keys():
        return theirs if not shape and cells.names[3:6] == ["dz", "mb", "dmb"] else {}
    return theirs if all((cells.lenient(name) == 0).all() for name in shape) else {}


def is_lcparam(found: Found) -> bool:
    return [columns.key(found.get(name, "")) for name in ("mu", "mu_err")] == ["mb", "dmb"]


def overstates_errors(found: Found) -> bool:
    """Pantheon+ gives errors for plots, which are larger than those of its covariance."""
    return columns.key(found.get("mu_err", "")).endswith("errdiag")


def scatter_in_errors(found: Found, header: Sequence[str]) -> tuple[Scatter, ...]:
    """What mu_err holds besides measurement error, by the rules of the program that wrote it."""
    by_snana = found.get("mu_err") in _SNANA_ERRORS and _SNANA_NAMES & set(map(columns.key, header))
    return ALL_SCATTER if by_snana or overstates_errors(found) or is_lcparam(found) else ()


def _is_fitted(cells: Sheet, photometric: str, z: str) -> bool:
    """Whether most of the redshifts are the photometric ones, but for a change of frame."""
    return bool((cells.lenient(photometric) - cells.lenient(z)).abs().median() < FRAME_SHIFT)


def doubts(cells: Sheet, found: Found) -> Iterator[str]:
    named = {columns.key(name): name for name in cells.names}
    if "ztfname" in named and columns.key(found["z"]) == "redshift":
        yield (
            f"WARNING: z is read from {found['z']}, which ZTF gives in the heliocentric frame; add "
            "a column zCMB or zHD for cosmology"
        )
    if columns.key(found["z"]) in ("zhel", "zhelio", "redshifthelio"):
        yield f"WARNING: z is read from {found['z']}, but cosmology needs the CMB frame"
    if "zphot" in named and _is_fitted(cells, named["zphot"], found["z"]):
        yield (
            f"WARNING: {found['z']} seems to be {named['zphot']}, but no model allows for the "
            "correlation of a fitted redshift with its distance; use spectroscopic redshifts"
        )
    for ours, one in found.items():  # VizieR's e_x is then the lower error, and E_x the upper
        if one[:2] in ("e_", "E_") and (other := one[0].swapcase() + one[1:]) in cells.names:
            yield (
                f"WARNING: {one} and {other} are asymmetric errors, and {ours} is {one} alone; "
                f"if they differ much, add a column of their mean, and set columns.{ours} to it"
            )
    is_zhd_error = columns.key(found.get("z_err", "")) == "zhderr"
    if is_zhd_error and "vpecerr" in named and (cells.lenient(named["vpecerr"]) > 0).any():
        yield (
            f"WARNING: {found['z_err']} already holds {named['vpecerr']}, so velocities count "
            "twice unless the option peculiar_velocity is 0"
        )
