"""Solve envs/candlewick.yaml for linux-64, and pin every package in envs/linux-64.yaml."""

import json
import os
import subprocess

import yaml

from candlewick.core import files
from candlewick.core.paths import ROOT

OLDEST_GLIBC = "2.28"  # as for the wheels of the Python lock


def solved(specs: list[str]) -> list[str]:
    command = ["conda", "create", "--dry-run", "--json", "--name=lock", "--platform=linux-64"]
    command += ["--no-default-packages", "--override-channels", "--channel=conda-forge", *specs]
    plan = subprocess.check_output(command, env=os.environ | {"CONDA_OVERRIDE_GLIBC": OLDEST_GLIBC})
    packages = json.loads(plan)["actions"]["LINK"]
    return sorted("conda-forge::{name}={version}={build_string}".format(**one) for one in packages)


if __name__ == "__main__":
    direct = yaml.safe_load((ROOT / "envs/candlewick.yaml").read_text(encoding="utf-8"))
    whole = yaml.safe_dump(direct | {"dependencies": solved(direct["dependencies"])})
    title = "# Generated from candlewick.yaml by `make lock-conda`."
    files.write_text(ROOT / "envs/linux-64.yaml", f"{title}\n{whole}")
