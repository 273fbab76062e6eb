"""Blinding: moving a table, its probes and its calibrators to a universe chosen by a secret key.

All later stages then see only the moved table, so none of them can print the true answer.
"""

import hmac
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.cosmology import (
    BOUNDS,
    FIDUCIAL,
    FREE_PARAMETERS,
    HUBBLE_CONSTANT,
    PARAMETERS,
    expand,
    ladder_shift,
)
from candlewick.data import bao, columns
from candlewick.data.formats import values
from candlewick.data.table import Table
from candlewick.errors import InputError

# Each offset is uniform within this.
REACH = {name: one.reach for name, one in PARAMETERS.items()} | {"H0": 5.0}
PINNING = 1 / 3  # of the reach: a wider prior would leave the true value in sight
SHORTEST_KEY = 8
SCATTER = 0.1  # mag, for rough weights
EARLIEST = -0.4  # of w0 + wa. Above it dark energy rivals matter long ago, and swamps the probes.
# A column may hold true magnitudes or distances if it is called so, or is ranked as they are.
_TELLING = re.compile(
    r"(file)?(mu|mb(?!err)|x0(?!err)|m0|sim|biascor|maglimit|calibratormu).*|.*(dist|resid|pull).*"
)
ALIKE = 0.7  # a rank correlation


def pinned(options: Mapping[str, Any]) -> list[str]:
    """The parameters that a fit's `cosmology_prior` sets, whatever the supernovae say."""
    priors = options.get("cosmology_prior", {})
    return [name for name, prior in priors.items() if prior["sd"] < PINNING * REACH[name]]


def further(fits: Sequence[Mapping[str, Any]]) -> list[str]:
    """What fits with these options measure, besides the cosmology of the first."""
    main = FREE_PARAMETERS[fits[0]["cosmology"]]
    spelling = {"w": "w0"} if "w0" in main else {"w0": "w"} if "w" in main else {}
    found = []
    for options in fits:
        # Binned distances show any cosmology, and so may a user's model that names none.
        is_binned = options.get("distance_bins") or options.get("distances") == "bins"
        free = FREE_PARAMETERS["w0wa" if is_binned else options.get("cosmology", "w0wa")]
        found += [spelling.get(name, name) for name in free if name not in pinned(options)]
    moved = set(main) - set(pinned(fits[0]))
    return [name for name in dict.fromkeys(found) if name not in moved]


def offsets(key: bytes, parameters: Sequence[str]) -> dict[str, float]:
    def uniform(name: str) -> float:
        digest = hmac.digest(key, name.replace("w0", "w").encode(), "sha256")
        return int.from_bytes(digest[:8], "big") / 2**63 - 1

    return {name: REACH[name] * uniform(name) for name in parameters}


def blind(
    table: Table,
    key_file: PathLike,
    free: Sequence[str],
    spared: Sequence[str],
    further: Sequence[str] = (),
) -> Table:
    """Move the main fit's `free` parameters, but for the `spared`, which another probe pins.

    The `further` ones are those that only its variants measure, and move too. So does H0, if the
    table has calibrators.
    """
    if len(key := Path(key_file).read_bytes().strip()) < SHORTEST_KEY:
        raise InputError(f"{key_file}: write a blinding key of {SHORTEST_KEY} or more characters.")
    moves = offsets(key, [name for name in free if name not in spared])
    more, has_probes = offsets(key, further), "probes" in table.origin
    every = moves | more
    if has_probes and FIDUCIAL["w0"] + sum(every.get(k, 0) for k in ("w", "w0", "wa")) > EARLIEST:
        (moves if "wa" in moves else more)["wa"] *= -1
    usual = {name: FIDUCIAL[name] for name in free}
    moved = {name: value + moves.get(name, 0.0) for name, value in usual.items()}
    if more:
        held = {name: FIDUCIAL[name] + move for name, move in more.items()}
        moved = _most_like(moved, held, [name for name in moves if name not in held], table)
    shift, what = table.grid().moduli(moved) - table.grid().moduli(usual), ["the magnitudes"]
    if has_probes:
        table, what = bao.moved(table, expand(usual), expand(moved)), [*what, "the probes"]
    if "calibrator" in table.rows:
        every |= offsets(key, ["H0"])
        known = table["calibrator_mu"] - ladder_shift(HUBBLE_CONSTANT + every["H0"])
        table = replace(table, rows=table.rows.assign(calibrator_mu=known))
        what.append("the calibrators")
    origin = {name: value for name, value in table.origin.items() if name != "truth"}
    remark = f"BLINDED: {' and '.join(what)} are moved so that {', '.join(every)} come out wrong"
    remarks, origin = (remark, *table.remarks), origin | {"blinded": True}
    return replace(table.fainter(shift), origin=origin, remarks=remarks)


def telling(given: pd.DataFrame, fitted: pd.DataFrame) -> list[str]:
    """Which `given` columns could undo the blinding of the `fitted` distances beside them."""
    ranks = fitted[["mu", "residual"]].rank()

    def tells(name: str) -> bool:
        own = values.lenient(given[name], key := columns.key(name)).rank()
        is_alike = own.nunique() > 1 and (ranks.corrwith(own).abs() > ALIKE).any()
        return bool(is_alike or _TELLING.fullmatch(key))

    return list(filter(tells, given.columns))


def _most_like(
    universe: dict[str, float], held: dict[str, float], names: Sequence[str], table: Table
) -> dict[str, float]:
    """The universe with the values `held` that comes closest to `universe`, by changing `names`.

    Otherwise a new variant would move the main fit, by an amount that betrays its offsets.
    """
    from scipy import optimize  # slow to import, and every config is checked with this module

    if not names:
        return universe | held
    grid = table.grid()
    target = grid.moduli(universe)
    weight = 1 / np.hypot(table["mb_err" if "mb" in table.rows else "mu_err"], SCATTER)

    def with_values(guess: Sequence[float]) -> dict[str, float]:
        return universe | held | dict(zip(names, guess, strict=True))

    def misses(guess: Sequence[float]) -> np.ndarray:
        miss = grid.moduli(with_values(guess)) - target
        return weight * (miss - np.average(miss, weights=weight**2))

    bounds = np.transpose([BOUNDS[name] for name in names])
    return with_values(
        optimize.least_squares(misses, [universe[k] for k in names], bounds=bounds).x
    )
