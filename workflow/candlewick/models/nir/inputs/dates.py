"""Each supernova's date of B maximum: as given, from B-band points, or from infrared ones."""

from collections.abc import Mapping

import pandas as pd

from candlewick.errors import some
from candlewick.models.nir.inputs.infrared_peak import infrared_maximum
from candlewick.models.nir.inputs.peak import b_maximum
from candlewick.models.nir.options import Nir
from candlewick.photometry.light_curves import MAG_PER_FLUX
from candlewick.photometry.spectral_template import SpectralTemplate


def with_dates(
    metadata: pd.DataFrame,
    points: pd.DataFrame,
    options: Nir,
    passbands: SpectralTemplate | None,
    first_dates: Mapping[str, float],
    remarks: list[str],
) -> pd.DataFrame:
    """Fills `t_bmax` where it can, and adds `t_bmax_from`. `points` have their filters named."""
    table = metadata.assign(t_bmax_from="given")
    if passbands is None:
        return table
    points = points[points["reason"] == ""]
    for key, row in table[table["t_bmax"].isna() & table["z_hel"].notna()].iterrows():
        own, z = points[points["name"] == row["name"]], row["z_hel"]
        date, source = b_maximum(own.assign(band=own["label"]), z, passbands), "B band"
        if pd.isna(date) and options.fit_t_bmax:
            own = own[own["mag_err"] * options.min_snr < MAG_PER_FLUX]
            name, source = row["name"], "infrared"
            date = first_dates[name] if name in first_dates else infrared_maximum(own, z, passbands)
        table.loc[key, ["t_bmax", "t_bmax_from"]] = date, source
    sources = {"B band": "B-band photometry", "infrared": "the infrared points alone"}
    for source, words in sources.items():
        if names := list(table["name"][(table["t_bmax_from"] == source) & table["t_bmax"].notna()]):
            remarks.append(f"t_bmax is fitted to {words}: {some(names)}")
    return table
