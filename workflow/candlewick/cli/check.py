"""`candlewick check`."""

import argparse
import sys
from pathlib import Path

from candlewick.cli.shared import SETTINGS, say

PURPOSE = "print a file as understood, before any cut or merge"


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a SALT2 catalogue, distances, light curves, or a .yaml config")
    add("--kind", choices=["salt2", "distances"], help="default: told from the columns")
    add("--model", help="take the settings of `fit`, and say what it would before it samples")
    add(
        "--set",
        **SETTINGS,
        help="as in columns.z=zCMB, covariance=FILE, cuts.z.min=0.01 or sheet=fits; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from candlewick.cli import checking
    from candlewick.config import config_file

    settings = config_file.settings(arguments.set)
    content, remarks = checking.check(arguments.file, arguments.kind, settings, arguments.model)
    say("\n  ".join(remarks))
    sys.stdout.write(content)
    return 0
