"""`candlewick salt`."""

import argparse
import shlex
from pathlib import Path

from candlewick.cli.shared import SETTINGS, say
from candlewick.errors import InputError

PURPOSE = "fit SALT2 or SALT3 to optical light curves, to make a catalogue"


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="LIGHTCURVE", help="one survey's files, or folders of them")
    add(
        "--surface",
        required=True,
        metavar="DIR",
        help="a model's folder, or salt2_pantheonplus or salt3_dovekie, which are downloaded",
    )
    add("--calibration", metavar="KCOR", help="an SNANA kcor file, or a folder of AB filter curves")
    add("--metadata", metavar="FILE", help="a table of name, z, z_hel, mw_ebv, host_logmass, ...")
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--cores", type=int, metavar="N", help="cores to use (default: all)")
    add(
        "--set",
        **SETTINGS,
        help="a setting, as in phases=[-15,40], zero_point_error=0.005, quality.chi2_dof.max=2 "
        "or calibration.B.curve=FILE; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from candlewick.analysis.services import Progress, all_cores
    from candlewick.api import salt
    from candlewick.config import config_file
    from candlewick.photometry.salt.catalogue import headline

    flags = {key: getattr(arguments, key) for key in ("surface", "calibration", "metadata")}
    given = config_file.settings(arguments.set)
    if flags["calibration"] and "calibration" in given:
        raise InputError("salt: give either --calibration or --set calibration, not both.")
    given |= {key: value for key, value in flags.items() if value}
    if "calibration" not in given:
        raise InputError("salt: give --calibration, with a kcor file or a folder of filter curves.")
    if arguments.cores is not None and arguments.cores < 1:
        raise InputError("--cores: give a whole number above zero.")
    dataset, out = salt.dataset_of(arguments.files, given, "--set"), arguments.out
    summary = salt.run(dataset, out, arguments.cores or all_cores(), Progress())
    for remark in (*summary["remarks"], headline(summary)):
        say(remark)
    words = ["candlewick", "fit", str(out / "catalogue.csv")]
    words += ["--set", f"systematics={out / 'systematics.csv'}"]
    print(f"Results are in {out}; start with light_curves.html. To fit a cosmology:")
    print(f"  {shlex.join(words)} --out DIR")
    return 0
