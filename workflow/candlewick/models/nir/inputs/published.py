"""The paper's Tables 1, 2 and 4."""

import pandas as pd

from candlewick.core.paths import RESOURCES

TABLES = {number: RESOURCES / "published" / f"mandel2009_table{number}.csv" for number in (1, 2, 4)}
PAIRITEL = "WV08"  # in Table 2's column of references


def supernovae() -> pd.DataFrame:
    """Tables 2 and 4 side by side, a row a supernova."""
    joined = pd.read_csv(TABLES[2]).merge(pd.read_csv(TABLES[4]), on="sn", validate="1:1")
    return joined.rename(columns={"sn": "name"})
