"""The conda environment in which the rules run under `--sdm conda`."""

import os
import platform
from pathlib import Path

from candlewick.core.paths import ROOT, STATE
from candlewick.errors import InputError

ENVS = ROOT / "envs"


def file() -> str:
    """On linux-64 it pins every package, and elsewhere the direct ones."""
    is_locked = (platform.system(), platform.machine()) == ("Linux", "x86_64")
    return str(ENVS / ("linux-64.yaml" if is_locked else "candlewick.yaml"))


def prepare(prefix: Path | None) -> None:
    """Before Snakemake builds it, in the folder of --conda-prefix if that was given."""
    place = str(Path(prefix or STATE.parent).expanduser().absolute())
    if " " in place:
        raise InputError(
            f"conda's compilers cannot work in {place}, whose path has a space. "
            "Name another folder for the environment with --conda-prefix."
        )
    os.environ["CANDLEWICK_LOCK"] = str(ENVS / "requirements.txt")  # for the post-deploy script
