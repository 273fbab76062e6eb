"""Calibrators: supernovae whose distances are known from Cepheids or the like, not from redshifts.

`calibrator_mu` holds that modulus. Only a fit that asks for calibrators adds the column
`calibrator`, which is true for the rows that then use it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import identity, plausible
from candlewick.data.formats import sheet
from candlewick.data.table import PUBLISHED, VELOCITIES, Table
from candlewick.errors import InputError, count, some

GROUP = "Calibrator distances"
PLAUSIBLE = (20.0, 40.0)  # moduli, from the Local Group to 1 Gpc


def read(path: PathLike, encoding: str | None = None) -> pd.DataFrame:
    """By name: a modulus, its own error, and its shift in each error that calibrators share."""
    given: dict[str, list[float]] = {}
    for number, line in enumerate(sheet.read_text(path, encoding=encoding).splitlines(), 1):
        if not (words := line.partition("#")[0].replace(",", " ").split()):
            continue
        try:
            numbers = [float(word) for word in words[1:]]
        except ValueError:
            numbers = []
        width = len(next(iter(given.values()), numbers))
        is_sound = len(numbers) == width > 1 and np.isfinite(numbers).all()
        if not is_sound or (key := identity.keys(pd.Series(words[:1]))[0]) in given:
            raise InputError(
                f"{path}, line {number}: found {line.strip()[:60]!r}. Give each calibrator once: "
                "its name, modulus and own error, then as many shared errors as on the other "
                "lines. Start a heading with #."
            )
        given[key] = numbers
    return pd.DataFrame.from_dict(given, orient="index")


def mark(rows: pd.DataFrame, source: object, listed: pd.DataFrame | None = None) -> pd.DataFrame:
    """The rows with `calibrator`, which spares them any cut on redshift.

    `listed` is from `read`, and replaces whatever the rows say of calibrators.
    """
    if listed is None:
        known = rows.reindex(columns=["calibrator_mu"])["calibrator_mu"]
        chosen = rows["is_calibrator"] > 0 if "is_calibrator" in rows else known.notna()
    else:
        known = identity.keys(rows["name"]).map(listed.get(0, {})).astype(float)
        chosen = known.notna()
    if not chosen.any():
        raise InputError(
            f"{source}: `calibrators` is on, but no row is one. Give their distance moduli in "
            "the column calibrator_mu, or under the table's names in `calibrator_distances`."
        )
    if (bad := chosen & ~known.between(*PLAUSIBLE)).any():
        raise InputError(
            f"{source}: calibrator_mu is {known[bad].iloc[0]:g} for {rows['name'][bad].iloc[0]}. "
            "Give a calibrator's distance modulus in magnitudes, and leave it blank for the others."
        )
    return rows.assign(calibrator_mu=known, calibrator=chosen)


def settle(table: Table, source: object, listed: pd.DataFrame | None = None) -> Table:
    """A marked table after its cuts, with the errors of its calibrators' distances."""
    chosen = table["calibrator"]
    if chosen.all() or not chosen.any():
        raise InputError(
            f"{source}: H0 needs both calibrators and other supernovae, but {chosen.sum()} of the "
            f"{len(table)} rows that pass are calibrators. Loosen `cuts`."
        )
    remarks = [f"calibrators are spared any cut on redshift: {count(int(chosen.sum()), 'row')}"]
    if table.derivatives is not None:  # a calibrator's distance does not come from its redshift
        of_z = [name.startswith(f"{VELOCITIES}:") for name in table.systematics]
        table = replace(table, derivatives=table.derivatives * ~np.outer(chosen, of_z))
    # The covariance of BayeSN's fits is made of their systematics, and holds no calibrator's error.
    is_made = "free_av" in table.rows and table.derivatives is not None
    is_correlated, unsure = table.covariance is not None and not is_made, []
    if "velocity" in table.errors_include and not is_correlated:
        unsure.append(
            "the errors hold peculiar velocities, which do not affect a calibrator and would make "
            "the error of H0 too large; leave them out of the calibrators' errors"
        )
    if listed is not None:
        keys = identity.keys(table.rows["name"])
        if absent := list(listed.index.difference(keys)):
            remarks.append(f"these calibrators are not among the rows that pass: {some(absent)}")
        if is_correlated or any(name.startswith(PUBLISHED) for name in table.systematics):
            unsure.append(
                "the errors in `calibrator_distances` would count twice if the survey's covariance "
                "holds them too, as that of Pantheon+ does; give the column calibrator_mu instead"
            )
        table = _with_listed_errors(table, listed[listed.index.isin(keys)], keys)
    elif is_correlated:
        remarks.append("the covariance is taken to hold the errors of the calibrators' distances")
    elif "calibrator_mu_err" in table.rows:
        table = _with_own_errors(table, source)
    else:
        unsure.append(
            "the calibrators' distances have no errors, so the error of H0 would be too small; "
            "give calibrator_mu_err, or a file under `calibrator_distances`"
        )
    table = table.remarking(*remarks)
    return plausible.noted(table, (plausible.Doubt("calibrator_errors", text) for text in unsure))


def _with_listed_errors(table: Table, listed: pd.DataFrame, keys: pd.Series) -> Table:
    shifts = np.hstack([np.diag(listed[1]), listed.to_numpy()[:, 2:]])
    labels = [*listed.index, *(f"shared {k}" for k in range(1, listed.shape[1] - 1))]
    by_row = (keys.to_numpy()[:, None] == listed.index.to_numpy()) @ shifts
    return table.with_shifts(by_row, [f"{GROUP}: {label}" for label in labels])


def _with_own_errors(table: Table, source: object) -> Table:
    """Rows with the same distance and error have one host, and share that error."""
    rows = table.rows[table["calibrator"]]
    if (bad := ~(rows["calibrator_mu_err"] >= 0)).any():
        raise InputError(f"{source}: give {some(rows['name'][bad])} a calibrator_mu_err.")
    host = rows.groupby(["calibrator_mu", "calibrator_mu_err"], sort=False).ngroup().to_numpy()
    shifts = np.zeros((len(table), host.max() + 1))
    shifts[np.flatnonzero(table["calibrator"]), host] = rows["calibrator_mu_err"]
    return table.with_shifts(shifts, [f"{GROUP}: host {k + 1}" for k in range(host.max() + 1)])
