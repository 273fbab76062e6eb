"""What the column names of SNANA, CosmoMC and the survey releases imply about their numbers."""

from collections.abc import Mapping, Sequence

from candlewick.data import columns
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import Scatter

ALL_SCATTER: tuple[Scatter, ...] = ("lensing", "velocity", "intrinsic")
_SNANA_ERRORS = ("MUERR", "MUERR_FINAL", "MUERR_RENORM")
_SNANA_NAMES = {"cid", "zhd", "idsurvey", "muerrvpec", "muerrraw", "mumodel"}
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
    """What the errors hold besides measurement error, by the rules of the program that wrote it."""
    by_snana = found.get("mu_err") in _SNANA_ERRORS and _SNANA_NAMES & set(map(columns.key, header))
    holds_all = by_snana or overstates_errors(found) or is_lcparam(found) or is_jla(found)
    return ALL_SCATTER if holds_all else ()


def is_jla(found: Found) -> bool:
    """JLA's mb is corrected for selection, and its dmb holds all the scatter."""
    return (found.get("mb_err"), found.get("host_logmass")) == ("dmb", "3rdvar")


def other_errors(found: Found, header: Sequence[str]) -> dict[str, str]:
    """Our error -> its other side. Where VizieR gives both, e_x is the lower and E_x the upper."""
    swapped = {ours: one[0].swapcase() + one[1:] for ours, one in found.items()}
    return {k: one for k, one in swapped.items() if one[:2] in ("e_", "E_") and one in header}
