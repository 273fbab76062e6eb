"""The `candlewick` command. Each command imports what it needs, so that the others start fast."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

from candlewick import __version__
from candlewick.config import config_file
from candlewick.core import files
from candlewick.core.paths import CONFIG, PROFILES, ROOT
from candlewick.errors import InputError
from candlewick.pipeline import launch

ENVIRONMENT = """environment:
  CANDLEWICK_CACHE   the download cache (default: ~/.cache/candlewick)
  CANDLEWICK_MIRROR  a folder of public data, for machines without internet
  CMDSTAN            a built CmdStan, to use in place of stanli"""
CONFIG_FLAGS = ("--configfile", "--configfiles")
RUN = f"""usage: candlewick run [SNAKEMAKE'S ARGUMENTS]

Run the analyses of {CONFIG}, or the default ones, and write results/ here.

often used:
  --cores N          cores to use, or all
  --dry-run          list the jobs, and run nothing
  --configfile FILE  add to the config, or override it
  --profile DIR      use a cluster or conda; see candlewick init --profile

`snakemake --help` lists the rest."""


def say(message: str) -> None:
    print(message, file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # tables are UTF-8 under any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        if words[:1] == ["run"]:  # the rest is Snakemake's to parse
            return _run(words[1:])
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

    def command(action: Callable[[argparse.Namespace], int], purpose: str) -> Callable[..., object]:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        own = commands.add_parser(action.__name__[1:], help=purpose, description=description)
        own.set_defaults(command=action)
        return own.add_argument

    settings = {"action": "append", "default": [], "metavar": "KEY=VALUE"}
    add = command(_init, f"write an editable {CONFIG} here")
    add(
        "--profile",
        choices=sorted(folder.name for folder in PROFILES.iterdir()),
        help="instead, write that profile under profiles/, to edit for your site",
    )

    add = command(_check, "print a file as understood, before any cut or merge")
    add("file", type=Path, help="a SALT2 catalogue, distances, light curves, or a .yaml config")
    add("--kind", choices=["salt2", "distances"], help="default: told from the columns")
    add("--set", **settings, help="as in columns.z=zCMB, sheet=fits or encoding=cp1251; repeatable")

    add = command(_fit, "run one analysis of your own file")
    add("file", type=Path, help="a SALT2 catalogue, distances for chi2 or beams, or light curves")
    add(
        "--model",
        required=True,
        choices=["unity", "beams", "chi2", "tripp", "nir"],
        help="unity and tripp take a catalogue, chi2 distances, beams either, nir light curves",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--cores", type=_cores, metavar="N", help="cores to use (default: all)")
    add("--profile", metavar="DIR", help="a Snakemake profile, for a cluster or conda")
    add(
        "--set",
        **settings,
        help="a model option or other setting, as in cosmology=flat_wcdm, cuts.z.min=0.01, "
        "columns.z=zCMB, covariance=FILE, sampler.draws=1000 or seed=2; repeatable",
    )

    add = command(_predict, "print distances from near-infrared light curves")
    add("files", nargs="*", metavar="LIGHTCURVE", help="files, or folders of them")
    add("--trained", required=True, type=Path, metavar="DIR", help="the results of a nir analysis")
    add("--metadata", type=Path, metavar="FILE", help="a table of name, t_bmax, z_hel, ...")
    add(
        "--precision",
        action="append",
        metavar="H0,...",
        help="instead, print the precision to expect from these observables; repeatable",
    )
    return parser


def _cores(given: str) -> str:
    if given != "all" and not (given.isdecimal() and int(given)):
        raise argparse.ArgumentTypeError("give a whole number above zero, or all")
    return given


def _run(words: list[str]) -> int:
    if {"-h", "--help"} & set(words):
        print(RUN)
        return 0
    remarks: list[str] = []
    flag = ""
    for position, word in enumerate(words):
        if word.startswith("-"):
            flag, joined, value = word.partition("=")
            if joined and flag in CONFIG_FLAGS:
                words[position] = f"{flag}={config_file.for_snakemake(value, remarks)}"
            flag = "" if joined else flag
        elif flag in CONFIG_FLAGS:
            words[position] = config_file.for_snakemake(word, remarks)
    for remark in remarks:
        say(remark)
    return launch.snakemake(words)


def _init(arguments: argparse.Namespace) -> int:
    source, target, then = ROOT / CONFIG, CONFIG, "--cores all"
    if arguments.profile:
        source, target = PROFILES / arguments.profile, Path("profiles", arguments.profile)
        then = f"--profile {target}"
    if target.exists():
        raise InputError(f"{target} is already there. Move it away to get a fresh one.")
    files.copy(source, target)
    print(f"Wrote {target}. Edit it, then: candlewick run {then}")
    return 0


def _predict(arguments: argparse.Namespace) -> int:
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


def _check(arguments: argparse.Namespace) -> int:
    from candlewick.cli import checking
    from candlewick.pipeline import workspace

    settings = workspace.settings(arguments.set)
    content, remarks = checking.check(arguments.file, arguments.kind, settings)
    say("\n  ".join(remarks))
    sys.stdout.write(content)
    return 0


def _fit(arguments: argparse.Namespace) -> int:
    from candlewick.pipeline import workspace
    from candlewick.pipeline.plan import LOGS, Plan
    from candlewick.pipeline.plan_nir import NirPlan

    if not (arguments.file.is_file() or (arguments.model == "nir" and arguments.file.is_dir())):
        raise InputError(f"{arguments.file}: no such file. Check the path.")
    config = workspace.config_for(arguments.file, arguments.model, arguments.set)
    NirPlan(Plan(config, source="--set"))  # refuse bad settings before anything is written
    workspace.check_out(arguments.out, config)
    words = _fit_arguments(arguments.profile, arguments.cores)
    workspace = arguments.out / workspace.WORKSPACE
    files.write_text(workspace / CONFIG, yaml.safe_dump(config, sort_keys=False))
    log = workspace / "snakemake.log"
    with log.open("w") as stream:  # jobs speak on stdout, and Snakemake itself on stderr
        failed = launch.snakemake(words, workspace, stdout=2, stderr=stream)
    if failed:
        raise InputError(f"the fit stopped. Details are in {log} and {workspace / LOGS}.")
    workspace.publish(arguments.out)
    print(f"Results are in {arguments.out}; start with report.html.")
    return 0


def _fit_arguments(profile: str | None, cores: str | None) -> list[str]:
    if profile is None:
        return ["--cores", cores or "all"]
    if not Path(profile).exists():
        raise InputError(f"--profile {profile}: no such folder. `init --profile` writes one.")
    return ["--profile", str(Path(profile).absolute()), *(["--cores", cores] if cores else [])]
