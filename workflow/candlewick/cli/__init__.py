"""The `candlewick` command. Each command imports what it needs, so that the others start fast."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from candlewick import __version__
from candlewick.cli import check, fit, init, predict, salt
from candlewick.cli.shared import say
from candlewick.errors import InputError

COMMANDS = {"init": init, "check": check, "salt": salt, "fit": fit, "predict": predict}
ENVIRONMENT = """environment:
  CANDLEWICK_CACHE   the download cache (default: ~/.cache/candlewick)
  CANDLEWICK_MIRROR  a folder of public data, for machines without internet
  CMDSTAN            a built CmdStan, to use in place of stanli"""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # tables are UTF-8 under any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        if words[:1] == ["run"]:  # the rest is Snakemake's to parse
            from candlewick.cli.run import run

            return run(words[1:])
        arguments = _parser().parse_args(words)
        return int(arguments.command(arguments))
    except BrokenPipeError:  # as in `candlewick check FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        say(f"candlewick: {error}")
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="candlewick",
        description="Bayesian Type Ia supernova cosmology. Each command has its own --help.",
        epilog=ENVIRONMENT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"candlewick {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("run", help="run the workflow here; takes Snakemake's arguments")

    for name, module in COMMANDS.items():
        description = f"{module.PURPOSE[0].upper()}{module.PURPOSE[1:]}."
        own = commands.add_parser(name, help=module.PURPOSE, description=description)
        own.set_defaults(command=module.run)
        module.declare(own)
    return parser
