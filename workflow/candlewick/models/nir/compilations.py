"""The public samples: which files make up each, and how their quirks are put right."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from candlewick.core import files
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.data.formats import sheet
from candlewick.models.nir.options import PAPER_TABLES
from candlewick.models.nir.sample import LEFT_OUT, WHOLE
from candlewick.photometry import curve_files, filters
from candlewick.photometry.light_curves import (
    DISTANCES,
    METADATA,
    POINTS,
    LightCurves,
    combine,
    identity,
)

Places = Mapping[str, Path]  # a collection or dataset -> the folder that it was fetched into
CSP_DAY_ZERO = 52999.5  # the CSP counts days from JD 2453000
_FASTEST_DECLINE = 1.7  # mag in the 15 days after B maximum
_TOO_FAST = f"a fast decliner (dm15 > {_FASTEST_DECLINE}), like those that the paper omits"
_SFD_SCALE = 0.86  # Schlafly & Finkbeiner (2011) recalibrate the map of Schlegel et al. (1998)
PAIRITEL = "WV08"  # in Table 2's column of references
_PAIRITEL_LABELS = ("J2m", "H2m", "Ks2m")


@dataclass(frozen=True)
class Compilation:
    table: pd.DataFrame  # in a form that a user could have written
    left_out: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LEFT_OUT))

    def write(self, folder: files.PathLike) -> None:
        with files.atomic(folder) as scratch:
            files.write_text(scratch / "table.csv", self.table.to_csv(index=False))
            files.write_text(scratch / "excluded.csv", self.left_out.to_csv(index=False))


def paper_supernovae() -> pd.DataFrame:
    """The paper's Tables 2 and 4 side by side, a row a supernova, indexed by `identity`."""
    joined = pd.read_csv(PAPER_TABLES[2]).merge(
        pd.read_csv(PAPER_TABLES[4]), on="sn", validate="1:1"
    )
    return joined.rename(columns={"sn": "name"}).set_axis(list(map(identity, joined["sn"])))


def _paper_metadata() -> pd.DataFrame:
    rows = paper_supernovae()
    redshifts = {"z": rows["cz"] / SPEED_OF_LIGHT, "z_err": rows["cz_err"] / SPEED_OF_LIGHT}
    pairitel = rows["photometry_ref"] == PAIRITEL
    rows["sample"] = pairitel.map({True: "PAIRITEL", False: "literature"})
    return rows.assign(**redshifts)


def _by_name(path: Path, name: str, columns: Mapping[str, str]) -> pd.DataFrame:
    """Our metadata columns from a published table, as medians over a supernova's rows."""
    cells = sheet.read_cells(path)
    numbers = cells[list(columns.values())].apply(pd.to_numeric, errors="coerce")
    return numbers.set_axis(list(columns), axis=1).groupby(cells[name].map(identity)).median()


def _pantheonplus(places: Places) -> Path:
    return places["pantheonplus"] / "file" / "Pantheon+SH0ES.dat"


def _layered(*sources: pd.DataFrame) -> pd.DataFrame:
    """Each value from the first source that has it."""
    # These go with their own header's redshift and reddening, which another source may replace.
    kept = [key for key in METADATA if key not in ("vpec", "vpec_err", "mw_ebv_err")]
    stacked = pd.concat([source.reindex(columns=["name", *kept, *DISTANCES]) for source in sources])
    return stacked.groupby(level=0, sort=False).first()


def _long_form(curves: LightCurves, metadata: pd.DataFrame) -> pd.DataFrame:
    """Infrared points under unambiguous filter names, and B points where they must date a peak."""
    points = curves.points
    known = pd.Series(map(filters.resolve, points["band"], points["dialect"]), points.index)
    own = metadata.reindex(curves.metadata.index).assign(name=curves.metadata["name"])
    undated = points["name"].isin(own["name"][own["t_bmax"].isna()])
    needed = known.notna() | (undated & points["band"].str.startswith("B"))
    return LightCurves(points.assign(band=known.fillna(points["band"]))[needed], own).as_table()


def _csp_dates(curves: LightCurves) -> LightCurves:
    return replace(curves, points=curves.points.assign(mjd=curves.points["mjd"] + CSP_DAY_ZERO))


def _cfa_only(curves: LightCurves) -> LightCurves:
    """Drops the infrared blocks that the CfA files copy from other telescopes."""
    labels = curves.points["band"]
    return replace(
        curves, points=curves.points[labels.isin(_PAIRITEL_LABELS) | (labels.str[0] == "B")]
    )


def _read_all(paths: Iterable[Path]) -> dict[str, LightCurves]:
    found = map(curve_files.read, sorted(paths))
    return {curves.metadata.index[0]: curves for curves in found}


def _birdsnack(folder: Path) -> dict[str, dict[str, LightCurves]]:
    def part(name: str) -> dict[str, LightCurves]:
        return _read_all((folder / "data" / name / "snpytxtfiles").iterdir())

    return {
        "CSP": {key: _csp_dates(curves) for key, curves in part("cspdr3").items()},
        "literature": part("Misc"),
        "CfAIR2": {key: _cfa_only(curves) for key, curves in part("CfA").items()},
    }


def paper_fits(_: Places) -> Compilation:
    rows = _paper_metadata()
    fitted = rows.loc[:, "J0":"beta_err"]
    return Compilation(rows[["name", "z", "z_err", "t_bmax", "sample"]].join(fitted))


def mandel39(places: Places) -> Compilation:
    surveys, paper = _birdsnack(places["birdsnack"]), _paper_metadata()
    chosen = []
    for key, row in paper.iterrows():
        # Of the literature supernovae, SN 2004eo is public only in the CSP's photometry.
        fallback = "literature" if key in surveys["literature"] else "CSP"
        curves = surveys["CfAIR2" if row["photometry_ref"] == PAIRITEL else fallback][key]
        parts = (part.assign(name=row["name"]) for part in (curves.points, curves.metadata))
        chosen.append(LightCurves(*parts))
    curves = combine(chosen)
    return Compilation(_long_form(curves, _layered(paper, curves.metadata)))


def csp14(places: Places) -> Compilation:
    folder = places["csp_templates"] / "snpy/CSPtemp"
    columns = ["name", "band", "z_hel", "dm15", "t_bmax", "peak", "file"]
    index = pd.read_csv(
        folder / "templates.dat", sep=r"\s*;\s*", engine="python", comment="#", names=columns
    )
    index = index[index["band"].isin(["Y", "J", "H"])]
    points = pd.concat(
        pd.read_csv(folder / row.file, sep=r"\s+", names=["mjd", "mag", "mag_err"]).assign(
            name=row.name, band=row.band, dialect="snoopy"
        )
        for row in index.itertuples()
    ).reset_index(drop=True)
    headers = index.groupby(index["name"].map(identity), sort=False).first()
    headers["t_bmax"] += CSP_DAY_ZERO
    # The index has heliocentric redshifts alone, and that of SN 2005M has since been revised.
    wanted = {"z": "zHD", "z_hel": "zHEL", "z_err": "zHELERR", "mw_ebv": "MWEBV"}
    redshifts = _by_name(_pantheonplus(places), "CID", wanted), _paper_metadata()[["z", "z_err"]]
    metadata = _layered(*redshifts, headers)

    fast = headers[headers["dm15"] > _FASTEST_DECLINE]
    sizes = points["name"].value_counts()
    left_out = [[name, WHOLE, sizes[name], _TOO_FAST] for name in fast["name"]]
    normal = LightCurves(points[~points["name"].isin(fast["name"])], headers.drop(fast.index))
    table = _long_form(_csp_dates(normal), metadata)
    return Compilation(table, pd.DataFrame(left_out, columns=LEFT_OUT))


def _peculiar(folder: Path) -> dict[str, str]:
    """Why either survey's table of classes says that a supernova is not normal."""
    csp = pd.read_csv(folder / "data/cspdr3/Table2Krisciunas17/table2_edited.txt", sep="\t")
    lines = sheet.read_text(folder / "data/CfA/Friedmann15SpecClasses.csv").strip().split("\n")
    cfa = [[cell.strip("\\ ") for cell in line.replace(r"\sn{}", "").split("&")] for line in lines]
    found = {row[0]: f"classed {row[-1]} by Friedman et al. 2015" for row in cfa if row[-1] != "Ia"}
    dm15 = pd.to_numeric(csp["dm15B"].str.partition("(")[0], errors="coerce")
    found |= dict.fromkeys(csp["SN"][dm15 > _FASTEST_DECLINE], _TOO_FAST)
    for name, subtype in zip(csp["SN"], csp["SubtypeIa"].str.strip(" ."), strict=True):
        if subtype != "normal":
            verdict = f"classed {subtype}" if subtype else "left unclassified"
            found[name] = f"{verdict} by Krisciunas et al. 2017"
    return {identity(name): reason for name, reason in found.items()}


def _usable_points(curves: LightCurves) -> int:
    """The most points that J or H has."""
    known = map(filters.resolve, curves.points["band"], curves.points["dialect"])
    bands = [filters.band_of(name) for name in known if name]
    return max(bands.count("J"), bands.count("H"))


def _optical_headers(folder: Path) -> pd.DataFrame:
    """Galactic E(B-V), on one scale, and dates from the headers of Pantheon+ light curves."""
    found = {}
    for path in sorted(folder.glob("*/*")):
        lines = (line.split() for line in sheet.read_text(path).splitlines())
        keys = {words[0]: words[1:] for words in lines if words}
        scale = _SFD_SCALE if "(SFD98)" in keys["MWEBV:"] else 1.0
        # The dates in the LOSS files are first guesses, which can be weeks off.
        date = None if path.parent.name == "LOSS" else float(keys["SEARCH_PEAKMJD:"][0])
        found[identity(keys["SNID:"][0])] = round(scale * float(keys["MWEBV:"][0]), 4), date
    return pd.DataFrame(list(found.values()), list(found), ["mw_ebv", "t_bmax"], dtype=float)


def modern(places: Places) -> Compilation:
    """Every normal supernova once, from the CSP, else the literature, else CfAIR2."""
    snana = places["avelino"] / "data/lcs"
    avelino = [_read_all((snana / name).iterdir()) for name in ("CSP", "CfA", "LCO", "misc")]
    late = _read_all((snana / "CSPDR3").iterdir())
    surveys = _birdsnack(places["birdsnack"])
    # The SNANA files repeat the same photometry, so they add only the supernovae that are new.
    listed = {key for survey in surveys.values() for key in survey}
    for name, extra in (("CSP", late), ("literature", avelino[-1])):
        surveys[name] |= {key: curves for key, curves in extra.items() if key not in listed}

    peculiar, chosen, left_out, source = _peculiar(places["birdsnack"]), [], [], {}
    for key in sorted({key for survey in surveys.values() for key in survey}):
        offers = {name: survey[key] for name, survey in surveys.items() if key in survey}
        sizes = {name: _usable_points(curves) for name, curves in offers.items()}
        best = next((name for name in offers if sizes[name] >= 3), next(iter(offers)))
        name = offers[best].metadata["name"].iloc[0]
        fault = peculiar.get(key) or ("" if any(sizes.values()) else "no J or H points")
        if fault:
            left_out.append([name, WHOLE, len(offers[best].points), fault])
            continue
        chosen.append(offers[best])
        source[key] = best
        for other in sorted(offers.keys() - {best}):
            reason = f"a second light curve, from {other}; that from {best} is used"
            left_out.append([name, "J H", sizes[other], reason])

    curves = combine(chosen)
    release = places["pantheonplus_redshifts"] / "Pantheon+_Data/1_DATA"
    flow = {"z": "zHD", "z_group": "zHD_group", "z_hel": "zhel", "z_err": "zhelerr"}
    fits = {"z": "REDSHIFT_CMB", "t_bmax": "SEARCH_PEAKMJD"}
    metadata = _layered(
        _by_name(release / "all_redshifts_PVs.csv", "SNID", flow),
        _by_name(_pantheonplus(places), "CID", {"t_bmax": "PKMJD", "mw_ebv": "MWEBV"}),
        _by_name(snana / "meta/TM22_sample_meta.txt", "SNID", fits),
        *(one.metadata for part in avelino for one in part.values()),
        _paper_metadata(),
        # These files' redshifts are often heliocentric, and their dates half a day late.
        *(one.metadata[["mw_ebv"]] for one in late.values()),
        curves.metadata,
        _optical_headers(release / "photometry"),
    )
    table = _long_form(curves, metadata.assign(sample=pd.Series(source, dtype=object)))
    return Compilation(table, pd.DataFrame(left_out, columns=LEFT_OUT))


_J_PER_EBV = 0.81  # Galactic A_J over E(B-V), in Dhawan et al. (2018)
_DEREDDENED = ("ptf10mwb", "ptf10ufj")
# Our name -> its position in each table, whose header line does not split like its rows.
_CALIBRATORS = {"J0": 1, "J0_err": 2, "calibrator_mu": 3, "calibrator_mu_err": 4}
_CALIBRATORS |= {"dm15": 8, "a_j": 12}
# Of their four redshifts, they fit that of the host or its cluster, with no flow model.
_HUBBLE_FLOW = {"z": 4, "z_err": 5, "J0": 7, "J0_err": 8, "dm15": 10, "a_j": 14}


def _dhawan_table(path: Path, positions: dict[str, int]) -> pd.DataFrame:
    lines = (line.partition("#")[0].split() for line in sheet.read_text(path).splitlines())
    rows = [
        {"name": cells[0], **{key: float(cells[at]) for key, at in positions.items()}}
        for cells in lines
        if cells
    ]
    return pd.DataFrame(rows, [identity(str(row["name"])) for row in rows])


def _dhawan_sample(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The supernovae of Dhawan et al. (2018), and the fast decliners that they too leave out.

    `J0` is their peak in J, which is not at B maximum.
    """
    near = _dhawan_table(folder / "calibrators.dat", _CALIBRATORS)
    rows = pd.concat([_dhawan_table(folder / "hubbleflow.dat", _HUBBLE_FLOW), near])
    rows = rows.assign(mw_ebv=(rows.pop("a_j") / _J_PER_EBV).round(4))
    fast = rows.pop("dm15") > _FASTEST_DECLINE
    return rows[~fast], rows[fast].assign(band=WHOLE, points=0, reason=_TOO_FAST)[LEFT_OUT]


def dhawan_peaks(places: Places) -> Compilation:
    rows, left_out = _dhawan_sample(places["dhawan2018_files"])
    return Compilation(rows.drop(columns="mw_ebv").reset_index(drop=True), left_out)


def dhawan_curves(places: Places) -> Compilation:
    """Each file has a time origin of its own."""
    rows, left_out = _dhawan_sample(folder := places["dhawan2018_files"])
    paths = sorted(folder.rglob("*_lcs/**/*.dat"))
    curves = combine([curve_files.read(path) for path in paths])
    points = curves.points[list(POINTS)]
    points = points.set_axis(points["name"].map(identity))
    known = rows.drop(columns=["name", "J0", "J0_err"]).join(curves.metadata["z_hel"])
    table = points.join(known, how="inner")
    # Their files call every filter J. Which one it is matters little once it is K-corrected.
    done = {"k_corrected": 1, "dereddened": table.index.isin(_DEREDDENED).astype(int)}
    return Compilation(table.assign(band="J_2MASS", **done).reset_index(drop=True), left_out)


RECIPES: dict[str, Callable[[Places], Compilation]] = {
    "mandel2009_tables": paper_fits,
    "mandel39": mandel39,
    "csp14": csp14,
    "modern_nir": modern,
    "dhawan2018": dhawan_curves,
    "dhawan2018_peaks": dhawan_peaks,
}
