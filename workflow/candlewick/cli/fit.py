"""`candlewick fit`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from candlewick.cli.shared import SETTINGS, say
from candlewick.core import files
from candlewick.core.output_folder import HIDDEN, OutputFolder
from candlewick.core.paths import CONFIG
from candlewick.errors import InputError

if TYPE_CHECKING:
    from candlewick.pipeline.plan import Plan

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
    from candlewick.config import single
    from candlewick.models import registry
    from candlewick.pipeline import default_model, workspace
    from candlewick.pipeline.plan import Plan
    from candlewick.pipeline.plan_nir import NirPlan
    from candlewick.pipeline.plan_studies import StudyPlan

    model, file, given = arguments.model, str(arguments.file), single.settings(arguments.set)
    takes_folder = not model or registry.get(model).data == "light_curves"
    if not (arguments.file.is_file() or (takes_folder and arguments.file.is_dir())):
        raise InputError(f"{arguments.file}: no such file. Check the path.")
    if not model:
        model = default_model.of_files([file], given)
        given = default_model.noted(model, given, say)
    config = single.config_of(file, model, given)
    plan = Plan(config, source="--set")
    NirPlan(plan), StudyPlan(plan)  # refuse bad settings before anything is written
    words = _fit_arguments(arguments.profile, arguments.cores)
    with workspace.claim(arguments.out, config) as out:
        if _is_quick(plan) and not arguments.profile:
            _in_process(plan, arguments.cores, out)
        elif _through_the_rules(plan, config, words, out):
            return 1  # the console has said why
    print(f"Results are in {arguments.out}; start with report.html.")
    return 0


def _is_quick(plan: "Plan") -> bool:
    """Whether starting Snakemake's jobs would take longer than the fit."""
    from candlewick.pipeline.resources import data_mb

    (analysis,) = plan.analyses.values()
    has_more = any(analysis.plain().get(key) for key in ("variants", "ensemble", "reweight"))
    is_small = data_mb(plan.files_of(analysis.dataset).values()) < QUICK_MB
    return analysis.method.is_quick and is_small and not has_more


def _in_process(plan: "Plan", cores: str | None, out: OutputFolder) -> None:
    from candlewick.analysis.services import Progress
    from candlewick.api import fitting, results
    from candlewick.api.memory import Scratch
    from candlewick.config.single import NAME
    from candlewick.reporting.summary import headline

    number = None if cores is None or cores == "all" else int(cores)
    result = fitting.run(plan, Progress(), number, Scratch())
    say(headline(NAME, result.summary))
    results.publish(result, out)


def _through_the_rules(
    plan: "Plan", config: dict[str, Any], words: list[str], out: OutputFolder
) -> int:
    from candlewick.config.single import NAME
    from candlewick.pipeline import launch, workspace

    folder = out.path / HIDDEN
    workspace.prepare(out.path, plan.analyses[NAME].plain())
    files.write_text(folder / CONFIG, yaml.safe_dump(config, sort_keys=False))
    status = launch.with_console(
        words, folder, Path("snakemake.log"), stdout=2, pass_fds=[out.lock]
    )
    if not status:
        workspace.publish(out, say)
    return status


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
