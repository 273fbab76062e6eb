"""`candlewick fit`: in this process if it is quick, and otherwise through the rules."""

import argparse
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from candlewick.cli.shared import SETTINGS, say
from candlewick.core import files
from candlewick.core.output_folder import HIDDEN, OutputFolder
from candlewick.core.paths import CONFIG
from candlewick.errors import InputError

if TYPE_CHECKING:
    from candlewick.analysis.setup import Keywords, Setup
    from candlewick.data.raw_table import RawTable

QUICK_MB = 100  # of input files, above which even a quick model's fit is worth resuming

PURPOSE = "run one analysis of your own file"


class _Models:
    """The registry's models that fit a file. It is loaded only if this command is used."""

    def __iter__(self) -> Iterator[str]:
        from candlewick.models import registry

        return (name for name, method in registry.methods().items() if method.data != "toy")


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a SALT2 catalogue, distances for chi2 or beams, or light curves")
    add(
        "--model",
        choices=_Models(),
        metavar="MODEL",
        help="one of %(choices)s. By default unity_dust for a catalogue, chi2 for distances, beams "
        "for distances with probabilities, and nir for near-infrared light curves",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--cores", type=_cores, metavar="N", help="cores to use (default: all)")
    add("--profile", metavar="DIR", help="a Snakemake profile, for a cluster or conda")
    add(
        "--set",
        **SETTINGS,
        help="a model option or other setting, as in cosmology=flat_wcdm, cuts.z.min=0.01, "
        "columns.z=zCMB, covariance=FILE, sampler.draws=1000 or seed=2; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from candlewick.analysis.setup import Keywords
    from candlewick.api import default_model, results
    from candlewick.config import config_file
    from candlewick.models import registry

    model, file, given = arguments.model, str(arguments.file), config_file.settings(arguments.set)
    takes_folder = not model or registry.get(model).data == "light_curves"
    if not (arguments.file.is_file() or (takes_folder and arguments.file.is_dir())):
        raise InputError(f"{arguments.file}: no such file. Check the path.")
    raw = None
    if not model:
        model, raw = default_model.choose(file, given)
        given = default_model.noted(model, given, say)
    keywords = Keywords.of(model, given)
    setup = keywords.checked(file, "--set")
    words = _fit_arguments(arguments.profile, arguments.cores)
    with results.claim(arguments.out, setup.settings()) as out:
        if _is_quick(setup) and not arguments.profile:
            _in_process(setup, raw, arguments.cores, out)
        elif _through_the_rules(setup, config_of(keywords, file), words, out):
            return 1  # the console has said why
    print(f"Results are in {arguments.out}; start with report.html.")
    return 0


def _is_quick(setup: "Setup") -> bool:
    """Whether starting Snakemake's jobs would take longer than the fit."""
    from candlewick.analysis.setup import local_files
    from candlewick.pipeline.rule_parts import data_mb

    has_more = any(setup.settings().get(key) for key in ("variants", "ensemble", "reweight"))
    is_small = data_mb(local_files(setup.datasets[setup.name]).values()) < QUICK_MB
    return setup.analysis.method.is_quick and is_small and not has_more


def _in_process(
    setup: "Setup", raw: "RawTable | None", cores: str | None, out: OutputFolder
) -> None:
    from candlewick.analysis.services import Progress
    from candlewick.api import fitting, results
    from candlewick.reporting.summary import headline

    threads = None if cores is None or cores == "all" else int(cores)
    result = fitting.run(setup, Progress(), threads, raw)
    say(headline(setup.name, result.summary))
    results.publish(result, out)


def config_of(keywords: "Keywords", file: str) -> dict[str, Any]:
    name = keywords.analysis["dataset"]
    own = {"datasets": {name: keywords.with_file(file)}, "analyses": {name: keywords.analysis}}
    return {"format": files.FORMAT, **keywords.shared, **own}


def _through_the_rules(
    setup: "Setup", config: dict[str, Any], words: list[str], out: OutputFolder
) -> int:
    from candlewick.api import results
    from candlewick.pipeline import launch
    from candlewick.pipeline.plan import Plan
    from candlewick.pipeline.plan_nir import NirPlan

    NirPlan(Plan(config, source="--set"))  # refuse missing light curves before anything is written
    folder = out.path / HIDDEN
    clear_stale(out.path, setup.settings())
    files.write_text(folder / CONFIG, yaml.safe_dump(config, sort_keys=False))
    status = launch.with_console(
        words, folder, Path("snakemake.log"), stdout=2, pass_fds=[out.lock]
    )
    if not status:
        out.publish(*results.of_the_rules(out.path), say=say)
    return status


def clear_stale(out: Path, settings: Mapping[str, Any]) -> None:
    """Before the rules run, remove outputs that are damaged or that `settings` do not ask for."""
    from candlewick.api import results
    from candlewick.pipeline import safekeeping

    folder, model = results.of_the_rules(out)[0], None
    with suppress(FileNotFoundError, files.Damaged):
        model = files.read_json(folder / "summary.json")["model"]
    is_other = (folder / "summary.json").exists() and model != settings["model"]
    if is_other or safekeeping.is_damaged(out / HIDDEN):
        shutil.rmtree(folder, ignore_errors=True)  # the chains are elsewhere, and stay
    variants = {} if settings.get("ensemble") else settings.get("variants", {})
    wanted = dict.fromkeys(("approximate.nc", "weights.csv"), settings.get("reweight"))
    wanted["surveys.csv"] = settings.get("ensemble")
    wanted["comparison.csv"] = variants or settings.get("ensemble")
    wanted |= {f"variants/{one.name}": one.stem in variants for one in folder.glob("variants/*")}
    for name in (name for name, asked in wanted.items() if not asked):
        (folder / name).unlink(missing_ok=True)


def _fit_arguments(profile: str | None, cores: str | None) -> list[str]:
    if profile is None:
        return ["--cores", cores or "all"]
    if not Path(profile).exists():
        raise InputError(f"--profile {profile}: no such folder. `init --profile` writes one.")
    return ["--profile", str(Path(profile).absolute()), *(["--cores", cores] if cores else [])]


def _cores(given: str) -> str:
    if given != "all" and not (given.isdecimal() and int(given)):
        raise argparse.ArgumentTypeError("give a whole number above zero, or all")
    return given
