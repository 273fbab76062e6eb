import os
import re
import runpy
import subprocess

import pytest
import yaml
from builders import pins

from candlewick.core import files
from candlewick.core.paths import ROOT, WORKFLOW
from candlewick.errors import InputError
from candlewick.pipeline import conda_environment


def test_generated_files_are_current():
    for name, content in runpy.run_path(str(ROOT / "tools/generate.py"))["GENERATED"].items():
        assert (ROOT / name).read_text() == content(), "run `make generate`"


def test_the_picture_of_the_rules_has_every_rule():
    text = "".join(path.read_text() for path in (WORKFLOW / "rules").glob("*.smk"))
    drawn = re.findall(r">(\w+)</text>", (ROOT / "docs/rule_graph.svg").read_text())
    rules = re.findall(r"^(?:rule|use rule \w+ as) (\w+)", text, flags=re.MULTILINE)
    assert set(drawn) == {"all", *rules}, "run `make graph`"


def test_both_locks_are_in_step_and_name_no_host():
    runtime, dev = pins("requirements.txt"), pins("requirements-dev.txt")
    # A tool may need on every platform what the workflow needs on one.
    assert all(pin in dev or pin.partition(" ;")[0] in dev for pin in runtime)
    assert not any("://" in path.read_text() for path in (ROOT / "envs").iterdir())


def test_every_rule_has_a_log_an_environment_threads_resources_and_its_code():
    rules = [
        r for f in (WORKFLOW / "rules").glob("*.smk") for r in f.read_text().split("\nrule ")[1:]
    ]
    assert len(rules) == len(list((WORKFLOW / "scripts").glob("[a-z]*.py")))
    for rule in rules:
        assert all(f"    {key}" in rule for key in ("log:", "conda:", "threads:", "code=")), rule
        assert "needs(" in rule.partition("    resources:")[2], rule


def test_the_conda_lock_holds_the_direct_pins_and_of_the_python_lock_only_pip():
    direct = yaml.safe_load((ROOT / "envs/candlewick.yaml").read_text())
    whole = yaml.safe_load((ROOT / "envs/linux-64.yaml").read_text())
    locked = [re.fullmatch("conda-forge::(.+)=(.+)=.+", pin) for pin in whole.pop("dependencies")]
    versions = {f"conda-forge::{pin[1]}={pin[2]}" for pin in locked}
    assert set(direct.pop("dependencies")) <= versions and direct == whole, "run `make lock-conda`"
    python = {pin.partition("==")[0] for pin in pins("requirements.txt")}
    assert {pin[1] for pin in locked} & python == {
        "pip",
        "tzdata",
    }  # conda's tzdata is no module


@pytest.mark.parametrize(("machine", "name"), [("x86_64", "linux-64"), ("aarch64", "candlewick")])
def test_each_platform_installs_the_lock_without_pip(monkeypatch, tmp_path, machine, name):
    monkeypatch.setattr("platform.system", lambda: "Linux")
    monkeypatch.setattr("platform.machine", lambda: machine)
    assert conda_environment.file() == str(ROOT / f"envs/{name}.yaml")
    script = ROOT / f"envs/{name}.post-deploy.sh"
    assert f"envs/{script.name}" in (WORKFLOW / "files.txt").read_text()  # for a remote module

    files.write_text(tmp_path / "bin/python", "#!/bin/sh\ncat\n")
    (tmp_path / "bin/python").chmod(0o755)
    given = os.environ | {"CONDA_PREFIX": str(tmp_path)}
    asked = subprocess.check_output(["bash", script], env=given, text=True)
    lock = (ROOT / "envs/requirements.txt").read_text()
    assert asked == re.sub(r"\npip==.*(\n +--hash.*)+", "", lock) != lock


def test_a_conda_environment_in_a_path_with_a_space_is_refused(tmp_path):
    with pytest.raises(InputError, match="--conda-prefix"):
        conda_environment.prepare(tmp_path / "a folder")
