"""Blinding: moving a table's magnitudes to those of another universe, chosen by a secret key.

All later stages then see only the moved table, so none of them can print the true answer.
"""

import hmac
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from candlewick.core.files import PathLike
from candlewick.cosmology import FIDUCIAL
from candlewick.data.catalogues.table import Table
from candlewick.errors import InputError

# Each offset is uniform within this, which is several times today's errors.
REACH = {"omega_m": 0.1, "omega_lambda": 0.15, "w": 0.3, "w0": 0.3, "wa": 0.8}
SHORTEST_KEY = 8


def offsets(key: bytes, parameters: Sequence[str]) -> dict[str, float]:
    def uniform(name: str) -> float:
        digest = hmac.digest(key, name.replace("w0", "w").encode(), "sha256")
        return int.from_bytes(digest[:8], "big") / 2**63 - 1

    return {name: REACH[name] * uniform(name) for name in parameters}


def blind(table: Table, key_file: PathLike, free: Sequence[str], spared: Sequence[str]) -> Table:
    """Move the `free` parameters, but for the `spared`, which another probe pins."""
    if len(key := Path(key_file).read_bytes().strip()) < SHORTEST_KEY:
        raise InputError(f"{key_file}: write a blinding key of {SHORTEST_KEY} or more characters.")
    moves = offsets(key, [name for name in free if name not in spared])
    usual = {name: FIDUCIAL[name] for name in free}
    moved = {name: value + moves.get(name, 0.0) for name, value in usual.items()}
    shift = table.grid().moduli(moved) - table.grid().moduli(usual)
    if "mb" in table.rows:
        # The limits move too, so that each supernova stays as close to its own.
        offset = table.rows.reindex(columns=["mag_limit_offset"]).fillna(0.0).to_numpy()[:, 0]
        rows = table.rows.assign(mb=table["mb"] + shift, mag_limit_offset=offset + shift)
    else:
        rows = table.rows.assign(mu=table["mu"] + shift)
    origin = {name: value for name, value in table.origin.items() if name != "truth"}
    remark = f"BLINDED: the magnitudes are moved so that {', '.join(moves)} come out wrong"
    return replace(
        table, rows=rows, origin=origin | {"blinded": True}, remarks=(remark, *table.remarks)
    )
