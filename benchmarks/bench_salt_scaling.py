"""The time and memory of each job that fits a large survey's light curves. It prints a table.

A simulated survey like DES is written as SNANA's FITS files, and copied under new names to the size
that is asked for. Its fits are timed once. The copies reuse them, so that gathering can be timed.
"""

import argparse
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from astropy.table import Table

import candlewick as cw
from candlewick.data import download
from candlewick.photometry import page
from candlewick.photometry.salt import catalogue, chunks, curves
from candlewick.photometry.salt.options import Photometry

IN_A_FILE, SAMPLE, SURFACE = 2000, "DES_deep", "salt3_nir"
HOSTS = {"f_spectroscopic": 0.5}
IDLE = ("PSF_SIG1", "SKY_SIG", "GAIN", "ZEROPT", "XPIX", "YPIX", "PHOTPROB", "RDNOISE")


def write_survey(folder: Path, copies: int) -> None:
    samples = {"DES_shallow": None, SAMPLE: {"size": IN_A_FILE // 4}}
    keys: dict[str, Any] = {"keep_light_curves": True, "out": folder / "made", "photo_z": HOSTS}
    cw.simulate("survey", 1, anchor=False, samples=samples, **keys)
    one = pd.read_csv(folder / "made" / SAMPLE / "light_curves.csv")
    points = pd.concat(one.assign(name=one["name"] + letter) for letter in "abcd")
    each = points.groupby("name", sort=False)
    known, ends = each.first().fillna(-9), each.size().cumsum()
    names = {"z": "REDSHIFT_FINAL", "z_hel": "REDSHIFT_HELIO", "mw_ebv": "MWEBV"}
    names |= {"z_host": "HOSTGAL_PHOTOZ", "z_host_err": "HOSTGAL_PHOTOZ_ERR"}
    head = known[list(names)].rename(columns=names)
    head = head.assign(PTROBS_MIN=ends - each.size() + 1, PTROBS_MAX=ends)
    phot = {"MJD": points["mjd"], "BAND": points["band"].to_numpy(str)}
    phot |= {"FLUXCAL": np.float32(points["flux"]), "FLUXCALERR": np.float32(points["flux_err"])}
    Table(phot | dict.fromkeys(IDLE, phot["FLUXCALERR"])).write(folder / "PHOT.FITS")
    for at in range(copies):
        own = head.assign(SNID=f"{at}_" + head.index)
        Table.from_pandas(own).write(folder / f"{at:04}_HEAD.FITS")
        (folder / f"{at:04}_PHOT.FITS").hardlink_to(folder / "PHOT.FITS")


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, float]:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def job(work: Callable[..., Any], *arguments: Any) -> tuple[float, float]:
    """CPU seconds and peak MB, in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_timed, work, *arguments).result()


def gather(settings: Photometry, folder: Path) -> None:
    chunks.join([folder / "chunk"], folder / "kept")
    notes = [curves.notes_of(folder / "curves")]
    catalogue.write(settings, notes, folder / "kept", settings.plain(), folder / "out")


def stages(folder: Path, pattern: str, surfaces: Path) -> list[tuple[float, float]]:
    survey = {
        "light_curves": str(folder / pattern),
        "calibration": f"{folder}/made/{SAMPLE}/filters",
    }
    settings = Photometry.parse({"surface": SURFACE, "surveys": {"all": survey}}, "bench")
    settings, stored = settings.placed(surfaces.iterdir()), folder / "curves"
    return [
        job(curves.write, settings, "all", stored),
        job(chunks.fit, settings, [stored], folder / "kept", 1, 0, folder / "chunk"),
        job(gather, settings, folder),
        job(page.write, folder / "out", [folder / "chunk"]),
    ]


def main(size: int) -> None:
    copies = max(2, size // IN_A_FILE)
    with TemporaryDirectory() as scratch, download.gathered([SURFACE]) as surfaces:
        job(write_survey, folder := Path(scratch), copies)
        small, large = (stages(folder, one, surfaces) for one in ("0000_HEAD.FITS", "*_HEAD.FITS"))
        size = copies * IN_A_FILE
        disk = sum((folder / name).stat().st_size for name in ("curves", "chunk", "kept")) / size
    print(f"| Job | CPU ms for each light curve | Peak MB, for {IN_A_FILE:,} | For {size:,} |")
    print("|---" * 4 + "|")
    names = ("Reading", "Fitting", "Gathering", "The page")
    for name, (first, least), (seconds, most) in zip(names, small, large, strict=True):
        each = first / IN_A_FILE if name == "Fitting" else seconds / size
        print(f"| {name} | {1000 * each:.2f} | {least:.0f} | {most:.0f} |")
    print(
        "\nHalf of these light curves have photometric redshifts, and each file holds "
        f"{IN_A_FILE:,}. The working files take {disk / 1000:.0f} kB for each light curve."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=40_000, help="light curves")
    main(parser.parse_args().size)
