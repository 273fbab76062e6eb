"""`candlewick predict`."""

import argparse
import sys
from pathlib import Path

from candlewick.cli.shared import SETTINGS, say
from candlewick.errors import InputError

PURPOSE = "print distances from near-infrared light curves"


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="LIGHTCURVE", help="files, or folders of them")
    add("--trained", required=True, type=Path, metavar="DIR", help="the results of a nir analysis")
    add("--metadata", type=Path, metavar="FILE", help="a table of name, t_bmax, z_hel, ...")
    add("--instrument", metavar="NAME", help="the camera, such as WFCAM, if the files do not say")
    add("--k-corrected", action="store_true", help="the magnitudes are already K-corrected")
    add("--dereddened", action="store_true", help="they are already corrected for Milky Way dust")
    add(
        "--set",
        **SETTINGS,
        help="how to read the files, as in filters.Jspm=J_2MASS, columns.mjd=date or "
        "reject_flags=16; repeatable",
    )
    add("--plots", type=Path, metavar="DIR", help="draw each fit as DIR/NAME.png")
    add(
        "--precision",
        action="append",
        metavar="H0,...",
        help="instead, print the precision to expect from these observables; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from candlewick.config import config_file
    from candlewick.models.nir import predict
    from candlewick.reporting import csv_text

    if bool(arguments.files) == bool(arguments.precision):
        raise InputError("predict: give either light curves or --precision.")
    if arguments.precision:
        from candlewick.models.nir.tables import precisions

        subsets = [subset.replace(",", " ").split() for subset in arguments.precision]
        table = precisions(predict.load(arguments.trained, say).predictor, subsets)
    else:
        dataset = {k: getattr(arguments, k) for k in ("instrument", "k_corrected", "dereddened")}
        dataset |= config_file.settings(arguments.set) | {"light_curves": arguments.files}
        dataset |= {"metadata": str(arguments.metadata)} if arguments.metadata else {}
        table = predict.distances(arguments.trained, dataset, say, arguments.plots)
    sys.stdout.write(csv_text.dumps(table.round(4)))
    return 0
