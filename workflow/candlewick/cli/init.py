"""`candlewick init`."""

import argparse
from pathlib import Path

from candlewick.core import files
from candlewick.core.paths import CONFIG, PROFILES, ROOT
from candlewick.errors import InputError

PURPOSE = f"write an editable {CONFIG} here"


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--profile",
        choices=sorted(folder.name for folder in PROFILES.iterdir()),
        help="instead, write that profile under profiles/, to edit for your site",
    )


def run(arguments: argparse.Namespace) -> int:
    source, target, then = ROOT / CONFIG, CONFIG, "--cores all"
    if arguments.profile:
        source, target = PROFILES / arguments.profile, Path("profiles", arguments.profile)
        then = f"--profile {target}"
    if target.exists():
        raise InputError(f"{target} is already there. Move it away to get a fresh one.")
    files.copy(source, target)
    print(f"Wrote {target}. Edit it, then: candlewick run {then}")
    return 0
