"""The frames of a table's redshifts, from the names of their columns."""

from collections.abc import Callable, Sequence

import pandas as pd

from candlewick.data import columns

_FRAMES = {
    "bare": ("z", "redshift"),
    "flow": ("zhd",),
    "cmb": ("zcmb", "redshift_cmb"),
    "sun": ("zhel", "zhelio", "redshift_helio"),
}


def by_frame(names: Sequence[str], path: object) -> dict[str, str]:
    return columns.find(names, _FRAMES, {}, path, _FRAMES)[0]


def of_several(
    named: dict[str, str], numbers: Callable[[str], pd.Series], chosen: columns.Chosen
) -> dict[str, str]:
    """The columns z and z_hel, where the name `z` alone would mislead.

    Beside a redshift that names its frame, one that names none is the heliocentric one, unless the
    file has another such. It is then taken to be corrected for flows, as our own `z` is.
    """
    bare, sun, better = named.get("bare"), named.get("sun"), named.get("flow", named.get("cmb"))
    if "z" in chosen or not (bare and better):
        return {}
    if not sun and "z_hel" not in chosen:
        return {"z": better, "z_hel": bare}
    is_copy = sun and numbers(bare).equals(numbers(sun))
    return {"z": better} if is_copy or "flow" in named else {}
