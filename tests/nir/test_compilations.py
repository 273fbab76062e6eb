"""The recipes for the larger samples, on small files of the same form as the public ones."""

import pandas as pd
import pytest

from candlewick.core import files
from candlewick.models.nir import compilations
from candlewick.models.nir.compilations import paper_supernovae


def snoopy(name, label, start, points=3):
    rows = "".join(f"{start + day} 15.0 0.05\n" for day in range(points))
    return f"{name} 0.02 10 10\nfilter {label}\n{rows}"


def snana(name, z):
    header = f"SNID: {name}\nREDSHIFT_FINAL: {z}\nMWEBV: 0.3\nPEAKMJD: 55000\n"
    return header + "VARLIST: MJD FLT MAG MAGERR\n" + "OBS: 55000 J 15 0.1\n" * 3


def lay_out(folder, contents):
    for path, text in contents.items():
        files.write_text(folder / path, text)
    return dict.fromkeys(("birdsnack", "avelino", "pantheonplus", "pantheonplus_redshifts"), folder)


def test_the_modern_sample_has_each_normal_supernova_once(tmp_path):
    csp, cfa, misc = (f"data/{part}/snpytxtfiles" for part in ("cspdr3", "CfA", "Misc"))
    classes = (
        "SN\tdm15B\tSubtypeIa\n1a\t1.1(06)\tnormal\n2b\t1.0(06)\t91T-like\n3c\t1.8(06)\tnormal\n"
    )
    flow = "SNID,zHD,zHD_group,zhel,zhelerr\n1a,0.021,0.023,0.02,0\n8h,0.03,,0.03,0\n"
    headers = "Pantheon+_Data/1_DATA/photometry/survey"
    contents = {
        f"{csp}/a": snoopy("SN1a", "J", 100),
        f"{cfa}/a": snoopy("SN1a", "J2m", 53100, 9),
        f"{cfa}/b": snoopy("SN2b", "J2m", 53100),
        f"{csp}/c": snoopy("SN3c", "J", 100),
        f"{csp}/d": snoopy("SN4d", "J", 100, 1),
        f"{cfa}/d": snoopy("SN4d", "H2m", 53100) + "filter J\n100 15 0.1\n",
        f"{cfa}/e": snoopy("SN5e", "J2m", 53100),
        f"{misc}/f": snoopy("6f", "Vs", 53100),
        "data/cspdr3/Table2Krisciunas17/table2_edited.txt": classes,
        "data/CfA/Friedmann15SpecClasses.csv": "\\sn{}1a \\ & \\ Ia\n\\sn{}5e \\ & \\ Iap\n",
        **{f"data/lcs/{part}/a": snana("1a", 0.5) for part in ("CSP", "CfA", "LCO")},
        "data/lcs/misc/g": snana("7g", 0.03),
        "data/lcs/CSPDR3/d": snana("4d", 0.5),
        "data/lcs/meta/TM22_sample_meta.txt": "SNID REDSHIFT_CMB SEARCH_PEAKMJD\n1a 0.4 53101\n",
        "file/Pantheon+SH0ES.dat": "CID PKMJD MWEBV\n1a 53102 0.1\n1a 53104 0.1\n",
        "Pantheon+_Data/1_DATA/all_redshifts_PVs.csv": flow,
        f"{headers}/a": "SNID: 1a\nSEARCH_PEAKMJD: 1\nMWEBV: 0.9 MW E(B-V) (SF11)\n",
        f"{headers}/h": "SNID: 8h\nSEARCH_PEAKMJD: 53099\n\nMWEBV: 0.1 (SFD98)\n",
        f"{headers}/../LOSS/i": "SNID: 9i\nSEARCH_PEAKMJD: 1\nMWEBV: 0.1 MW E(B-V) (SF11)\n",
        **{f"{misc}/{name}": snoopy(name, "J_K", 53100) for name in ("8h", "9i")},
    }
    made = compilations.modern(lay_out(tmp_path, contents))

    assert made.table.groupby("name").size().to_dict() == dict.fromkeys(
        ["SN1a", "SN4d", "7g", "8h", "9i"], 3
    )
    first = made.table.groupby("name").first()
    keys = ["mjd", "band", "z", "t_bmax", "mw_ebv", "sample"]
    assert list(first.loc["SN1a", keys]) == [53099.5, "J_RC1", 0.021, 53103, 0.1, "CSP"]
    assert list(first.loc["SN4d", ["band", "mw_ebv", "sample"]]) == ["H_2MASS", 0.3, "CfAIR2"]
    assert first["z_group"].dropna().to_dict() == {"SN1a": 0.023}
    assert list(first.loc[["8h", "9i"], "mw_ebv"]) == [0.086, 0.1]  # on one scale
    assert first.loc[["8h", "9i"], "t_bmax"].dropna().to_dict() == {"8h": 53099}
    assert pd.isna(first.loc["SN4d", "z"])
    reasons = made.left_out.set_index("name")["reason"]
    expected = {"SN1a": "from CfAIR2", "SN2b": "91T-like", "SN3c": "fast decliner"}
    expected |= {"SN4d": "from CSP", "SN5e": "Iap", "6f": "no J or H"}
    assert set(reasons.index) == set(expected)
    assert all(words in reasons[name] for name, words in expected.items())


def test_the_papers_sample_takes_each_supernova_from_its_own_source(tmp_path):
    paper, contents = paper_supernovae(), {}
    for name, reference in paper[["name", "photometry_ref"]].to_numpy():
        contents[f"data/cspdr3/snpytxtfiles/{name}"] = snoopy(name, "J", 100)
        if reference == "WV08":
            contents[f"data/CfA/snpytxtfiles/{name}"] = snoopy(name, "J2m", 53100)
        elif name != "SN2004eo":
            contents[f"data/Misc/snpytxtfiles/{name}"] = snoopy(name[2:], "J_K", 53100)
    rows = (
        compilations.mandel39(lay_out(tmp_path, contents)).table.groupby("name", sort=False).first()
    )
    assert list(rows.index) == list(paper["name"])
    assert rows["band"].value_counts().to_dict() == {"J_LCO": 21, "J_2MASS": 17, "J_RC1": 1}
    assert list(rows["t_bmax"]) == list(paper["t_bmax"])
    assert rows["z"].to_numpy() * 299792.458 == pytest.approx(paper["cz"])
