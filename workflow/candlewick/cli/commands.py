"""The commands but `check` and `fit`. Each imports what it needs, to start fast."""

import argparse
import shlex
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from candlewick.cli import say
from candlewick.core import files
from candlewick.core.paths import CONFIG, PROFILES, ROOT
from candlewick.errors import InputError

CONFIG_FLAGS = ("--configfile", "--configfiles")
RUN = f"""usage: candlewick run [SNAKEMAKE'S ARGUMENTS]

Run the analyses of {CONFIG}, or the default ones, and write results/ here.

often used:
  --cores N          cores to use, or all
  --dry-run          list the jobs, and run nothing
  --configfile FILE  add to the config, or override it
  --profile DIR      use a cluster or conda; see candlewick init --profile
  --full-output      show all that Snakemake prints, in place of the progress line

`snakemake --help` lists the rest."""


def init(arguments: argparse.Namespace) -> int:
    source, target, then = ROOT / CONFIG, CONFIG, "--cores all"
    if arguments.forecast and arguments.profile:
        raise InputError("init: give --forecast and --profile in two separate commands.")
    if arguments.forecast:
        source = source.with_name("forecast.yaml")
    if arguments.profile:
        source, target = PROFILES / arguments.profile, Path("profiles", arguments.profile)
        then = f"--profile {target}"
    if target.exists():
        raise InputError(f"{target} is already there. Move it away to get a fresh one.")
    files.copy(source, target)
    print(f"Wrote {target}. Edit it, then: candlewick run {then}")
    return 0


def run(words: list[str]) -> int:
    from candlewick.pipeline import config_file, launch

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
    return launch.with_console(words)


def salt(arguments: argparse.Namespace) -> int:
    from candlewick.api import salt as api

    if "calibration" not in (given := _settings(arguments, "salt", "surface")):
        raise InputError("salt: give --calibration, with a kcor file or a folder of filter curves.")
    return _fit_light_curves(api, arguments, given, "catalogue.csv")


def bayesn(arguments: argparse.Namespace) -> int:
    from candlewick.api import bayesn as api

    given = _settings(arguments, "bayesn", "trained")
    return _fit_light_curves(api, arguments, given, "distances.csv")


def _settings(arguments: argparse.Namespace, command: str, model: str) -> dict[str, Any]:
    from candlewick.pipeline import config_file

    flags = {key: getattr(arguments, key) for key in (model, "calibration", "metadata")}
    given = config_file.settings(arguments.set)
    if flags["calibration"] and "calibration" in given:
        raise InputError(f"{command}: give either --calibration or --set calibration, not both.")
    return given | {key: value for key, value in flags.items() if value}


def _fit_light_curves(
    api: ModuleType, arguments: argparse.Namespace, given: dict[str, Any], table: str
) -> int:
    from candlewick.analysis.services import Progress, all_cores
    from candlewick.photometry.salt.catalogue import headline

    if arguments.cores is not None and arguments.cores < 1:
        raise InputError("--cores: give a whole number above zero.")
    dataset, out = api.dataset_of(arguments.files, given, "--set"), arguments.out
    summary = api.run(dataset, out, arguments.cores or all_cores(), Progress())
    for remark in (*summary["remarks"], headline(summary)):
        say(remark)
    words = ["candlewick", "fit", str(out / table)]
    words += ["--set", f"systematics={out / 'systematics.csv'}"]
    print(f"Results are in {out}; start with light_curves.html. To fit a cosmology:")
    print(f"  {shlex.join(words)} --out DIR")
    return 0


def predict(arguments: argparse.Namespace) -> int:
    from candlewick.models.nir import predict
    from candlewick.pipeline import config_file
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
