"""The `candlewick` command and its arguments. Only the command that is used is imported."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, cast

from candlewick import __version__
from candlewick.core.paths import CONFIG, PROFILES
from candlewick.errors import InputError

Add = Callable[..., Any]  # a parser's `add_argument`

_SETTINGS: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}
ENVIRONMENT = """environment:
  CANDLEWICK_CACHE   the download cache (default: ~/.cache/candlewick)
  CANDLEWICK_MIRROR  a folder of public data, for machines without internet
  CMDSTAN            a built CmdStan, to use in place of stanli"""


def say(message: str) -> None:
    print(message, file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # tables are UTF-8 under any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        if words[:1] == ["run"]:  # the rest is Snakemake's to parse
            return _command("commands:run")(words[1:])
        arguments = _parser().parse_args(words)
        return _command(arguments.command)(arguments)
    except BrokenPipeError:  # as in `candlewick check FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        say(f"candlewick: {error}")
        return 1
    except KeyboardInterrupt:
        return 130


def _command(place: str) -> Callable[[Any], int]:
    return cast("Callable[[Any], int]", resolve_name(f"{__name__}.{place}"))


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
    for name, declare, command, purpose in (
        ("init", _init, "commands:init", f"write an editable {CONFIG} here"),
        ("check", _check, "checking:run", "print a file as understood, before any cut or merge"),
        (
            "salt",
            _salt,
            "commands:salt",
            "fit SALT2 or SALT3 to optical light curves, to make a catalogue",
        ),
        (
            "bayesn",
            _bayesn,
            "commands:bayesn",
            "find distances and dust from optical and infrared light curves",
        ),
        ("fit", _fit, "fit:run", "run one analysis of your own file"),
        (
            "predict",
            _predict,
            "commands:predict",
            "print distances from near-infrared light curves",
        ),
    ):
        description = f"{purpose[0].upper()}{purpose[1:]}."
        own = commands.add_parser(name, help=purpose, description=description)
        own.set_defaults(command=command)
        declare(own.add_argument)
    return parser


def _init(add: Add) -> None:
    add(
        "--profile",
        choices=sorted(folder.name for folder in PROFILES.iterdir()),
        help="instead, write that profile under profiles/, to edit for your site",
    )
    add("--forecast", action="store_true", help="write the config of forecasts for Rubin and Roman")


def _check(add: Add) -> None:
    add("file", type=Path, help="a SALT2 catalogue, distances, light curves, or a .yaml config")
    add("--kind", choices=["salt2", "distances"], help="default: told from the columns")
    add("--model", help="take the settings of `fit`, and say what it would before it samples")
    add(
        "--set",
        **_SETTINGS,
        help="as in columns.z=zCMB, covariance=FILE, cuts.z.min=0.01 or sheet=fits; repeatable",
    )


def _salt(add: Add) -> None:
    add(
        "--surface",
        required=True,
        metavar="DIR",
        help="a model's folder, or salt2_pantheonplus or salt3_dovekie, which are downloaded",
    )
    _light_curves(
        add,
        "phases=[-15,40], zero_point_error=0.005, quality.chi2_dof.max=2 or "
        "calibration.B.curve=FILE",
    )


def _bayesn(add: Add) -> None:
    add(
        "--trained",
        required=True,
        metavar="MODEL",
        help="M20, T21, W22 or G25, which are downloaded; or a BAYESN.YAML",
    )
    _light_curves(add, "filters.g=g_PS1, exclude_bands=[u], rv=2.6 or zero_point_error=0.005")


def _light_curves(add: Add, examples: str) -> None:
    add("files", nargs="+", metavar="LIGHTCURVE", help="one survey's files, or folders of them")
    add("--calibration", metavar="KCOR", help="an SNANA kcor file, or a folder of AB filter curves")
    add("--metadata", metavar="FILE", help="a table of name, z, z_hel, mw_ebv, host_logmass, ...")
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--cores", type=int, metavar="N", help="cores to use (default: all)")
    add("--set", **_SETTINGS, help=f"a setting, as in {examples}; repeatable")


def _fit(add: Add) -> None:
    add("file", type=Path, help="a SALT2 catalogue, distances for chi2 or beams, or light curves")
    add(
        "--model",
        choices=_Models(),
        metavar="MODEL",
        help="one of %(choices)s. By default unity_dust for a catalogue, chi2 for distances, beams "
        "for distances with probabilities, bayesn for its own fits, and nir for near-infrared "
        "light curves",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--cores", type=_cores, metavar="N", help="cores to use (default: all)")
    add("--profile", metavar="DIR", help="a Snakemake profile, for a cluster or conda")
    add(
        "--set",
        **_SETTINGS,
        help="a model option or other setting, as in cosmology=flat_wcdm, cuts.z.min=0.01, "
        "columns.z=zCMB, covariance=FILE, sampler.draws=1000 or seed=2; repeatable",
    )


def _predict(add: Add) -> None:
    add("files", nargs="*", metavar="LIGHTCURVE", help="files, or folders of them")
    add("--trained", required=True, type=Path, metavar="DIR", help="the results of a nir analysis")
    add("--metadata", type=Path, metavar="FILE", help="a table of name, t_bmax, z_hel, ...")
    add("--instrument", metavar="NAME", help="the camera, such as WFCAM, if the files do not say")
    add("--k-corrected", action="store_true", help="the magnitudes are already K-corrected")
    add("--dereddened", action="store_true", help="they are already corrected for Milky Way dust")
    add(
        "--set",
        **_SETTINGS,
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


class _Models:
    """The registry's models that fit a file. It is loaded only if this command is used."""

    def __iter__(self) -> Iterator[str]:
        from candlewick.models import registry

        return (name for name, method in registry.methods().items() if method.data != "toy")


def _cores(given: str) -> str:
    if given != "all" and not (given.isdecimal() and int(given)):
        raise argparse.ArgumentTypeError("give a whole number above zero, or all")
    return given
