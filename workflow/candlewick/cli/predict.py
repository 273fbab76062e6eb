"""`candlewick predict`."""

import argparse
import sys
from pathlib import Path

from candlewick.cli.shared import say
from candlewick.errors import InputError

PURPOSE = "print distances from near-infrared light curves"


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="LIGHTCURVE", help="files, or folders of them")
    add("--trained", required=True, type=Path, metavar="DIR", help="the results of a nir analysis")
    add("--metadata", type=Path, metavar="FILE", help="a table of name, t_bmax, z_hel, ...")
    add(
        "--precision",
        action="append",
        metavar="H0,...",
        help="instead, print the precision to expect from these observables; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from candlewick.models.nir.prediction import command
    from candlewick.reporting import csv_text

    if bool(arguments.files) == bool(arguments.precision):
        raise InputError("predict: give either light curves or --precision.")
    trained = command.load(arguments.trained, say)
    if arguments.precision:
        table = command.precisions(trained, arguments.precision)
    else:
        table = command.distances(trained, arguments.files, arguments.metadata, say)
    sys.stdout.write(csv_text.dumps(table.round(4)))
    return 0
