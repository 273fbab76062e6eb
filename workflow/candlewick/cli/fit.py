"""`candlewick fit`: in this process if it is quick, and otherwise through the rules."""

import argparse
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from candlewick.analysis.services import Progress
from candlewick.analysis.setup import FIT, Keywords, Setup, local_files
from candlewick.api import default_model, fitting, results
from candlewick.cli import say
from candlewick.core import files
from candlewick.core.output_folder import HIDDEN, OutputFolder
from candlewick.core.paths import CONFIG
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.pipeline import config_file, launch, safekeeping
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_nir import NirPlan
from candlewick.pipeline.rule_parts import data_mb
from candlewick.reporting.summary import headline

QUICK_MB = 100  # of input files, above which even a quick model's fit is worth resuming


def run(arguments: argparse.Namespace) -> int:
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
    words = _for_snakemake(arguments.profile, arguments.cores)
    with results.claim(arguments.out, setup.settings()) as out:
        if _is_quick(setup) and not arguments.profile:
            cores = None if arguments.cores in (None, "all") else int(arguments.cores)
            result = fitting.run(setup, Progress(), cores, raw)
            say(headline(FIT, result.summary))
            results.publish(result, out)
        elif _through_the_rules(setup, config_of(keywords, file), words, out):
            return 1  # the console has said why
    print(f"Results are in {arguments.out}; start with report.html.")
    return 0


def _is_quick(setup: Setup) -> bool:
    """Whether starting Snakemake's jobs would take longer than the fit."""
    has_more = any(setup.settings().get(key) for key in ("variants", "ensemble", "reweight"))
    is_small = data_mb(local_files(setup.datasets[FIT]).values()) < QUICK_MB
    return setup.analysis.method.is_quick and is_small and not has_more


def config_of(keywords: Keywords, file: str) -> dict[str, Any]:
    own = {"datasets": {FIT: keywords.with_file(file)}, "analyses": {FIT: keywords.analysis}}
    return {"format": files.FORMAT, **keywords.shared, **own}


def _through_the_rules(
    setup: Setup, config: dict[str, Any], words: list[str], out: OutputFolder
) -> int:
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
    folder, model = results.of_the_rules(out)[0], None
    with suppress(FileNotFoundError, files.Damaged):
        model = files.read_json(folder / "summary.json")["model"]
    is_other = (folder / "summary.json").exists() and model != settings["model"]
    if is_other or safekeeping.is_damaged(out / HIDDEN):
        shutil.rmtree(folder, ignore_errors=True)  # the chains are elsewhere, and stay
    variants = {} if settings.get("ensemble") else settings.get("variants", {})
    wanted = dict.fromkeys(("approximate.nc", "weights.csv"), settings.get("reweight"))
    wanted["validation.csv"] = settings.get("validate")
    wanted["leave_one_out.csv"] = settings.get("leave_one_out") not in (None, False)
    wanted["surveys.csv"] = settings.get("ensemble")
    wanted["comparison.csv"] = variants or settings.get("ensemble")
    wanted |= {f"variants/{one.name}": one.stem in variants for one in folder.glob("variants/*")}
    for name in (name for name, asked in wanted.items() if not asked):
        (folder / name).unlink(missing_ok=True)


def _for_snakemake(profile: str | None, cores: str | None) -> list[str]:
    if profile is None:
        return ["--cores", cores or "all"]
    if not Path(profile).exists():
        raise InputError(f"--profile {profile}: no such folder. `init --profile` writes one.")
    return ["--profile", str(Path(profile).absolute()), *(["--cores", cores] if cores else [])]
