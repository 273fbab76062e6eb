import re
import runpy
import subprocess
import sys
import venv

import pytest
import yaml
from miniature import Miniature

from candlewick.core.paths import ROOT, WORKFLOW


def pins(name):
    return set(
        re.findall(r"^\w.*?(?= *\\$)", (ROOT / "envs" / name).read_text(), flags=re.MULTILINE)
    )


def pip_list():
    return yaml.safe_load((ROOT / "envs/candlewick.yaml").read_text())["dependencies"][-1]["pip"]


def test_generated_files_are_current():
    for name, content in runpy.run_path(str(ROOT / "tools/generate.py"))["GENERATED"].items():
        assert (ROOT / name).read_text() == content(), "run `make generate`"


def test_the_picture_of_the_rules_has_every_rule():
    text = "".join(path.read_text() for path in (WORKFLOW / "rules").glob("*.smk"))
    drawn = re.findall(r">(\w+)</text>", (ROOT / "docs/rule_graph.svg").read_text())
    rules = re.findall(r"^rule (\w+):", text, flags=re.MULTILINE)
    assert set(drawn) == {"all", *rules}, "run `make graph`"


def test_the_conda_list_and_both_locks_are_in_step_and_name_no_host():
    runtime, dev = pins("requirements.txt"), pins("requirements-dev.txt")
    assert set(pip_list()) == runtime
    # A tool may need on every platform what the workflow needs on one.
    assert all(pin in dev or pin.partition(" ;")[0] in dev for pin in runtime)
    assert not any("://" in path.read_text() for path in (ROOT / "envs").iterdir())


def test_every_rule_has_a_log_an_environment_threads_resources_and_its_code():
    rules = [
        r for f in (WORKFLOW / "rules").glob("*.smk") for r in f.read_text().split("\nrule ")[1:]
    ]
    assert len(rules) == len(list((WORKFLOW / "scripts").glob("[a-z]*.py")))
    for rule in rules:
        assert all(
            f"    {key}" in rule for key in ("log:", "conda:", "threads:", "**needs(", "code=")
        ), rule


@pytest.mark.slow
def test_a_script_runs_in_a_plain_venv_of_the_conda_list(tmp_path):
    """The library is not installed there, as it is not in a conda environment."""
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    (tmp_path / "list.txt").write_text("\n".join(pip_list()))
    install = ["install", "--quiet", "--no-deps", "--no-compile", "-r", tmp_path / "list.txt"]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    assert subprocess.run([python, "-I", "-c", "import candlewick"], capture_output=True).returncode

    workflow = Miniature(tmp_path / "work")
    workflow.python = python
    workflow.run("results/_work/fits/classic/chain_1.npz", engine="stanli")
    assert (workflow.results / "_work/fits/classic/chain_1.npz").exists()
