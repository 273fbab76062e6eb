"""`make` chooses a Python that has wheels, or says why it cannot before it installs anything."""

import shutil
import subprocess
import sys

import pytest

from candlewick.core.paths import ROOT

# Answers as that version, runs our tools, and notes being asked for a venv.
PYTHON = """#!/bin/sh
case "$1" in
  -c) [ {status} = 0 ] && [ {minor} -ge 11 ] && echo {minor};;
  -m) echo {version} >chosen; exit 1;;
  *) exec '{real}' "$@";;
esac
"""


@pytest.fixture
def make(tmp_path):
    """Runs `make setup` with these Pythons alone, and returns the one it chose and its messages."""
    for name in ("Makefile", "tools/find_python.py", "envs/requirements.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (folder := tmp_path / "bin").mkdir()

    def run(pythons, *words, without_venv=()):
        for name, version in pythons.items():
            status = int(name in without_venv)
            (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(
                PYTHON.format(
                    version=version, minor=version[2:], status=status, real=sys.executable
                )
            )
            path.chmod(0o755)
        done = subprocess.run(
            [shutil.which("make"), "setup", *words],
            cwd=tmp_path,
            env={"PATH": folder, "HOME": tmp_path},
            capture_output=True,
            text=True,
        )
        chosen = tmp_path / "chosen"
        return chosen.read_text().strip() if chosen.exists() else None, done.stderr

    return run


@pytest.mark.parametrize(
    ("pythons", "chosen"),
    [
        ({"python3": "3.11", "python3.13": "3.13"}, "3.11"),
        ({"python3": "3.14", "python3.12": "3.12"}, "3.12"),
        ({"python3": "3.6", "python3.11": "3.11", "python3.13": "3.13"}, "3.13"),
    ],
)
def test_the_default_python_is_passed_over_only_if_it_has_no_wheels(make, pythons, chosen):
    assert make(pythons)[0] == chosen


def test_with_no_such_python_nothing_is_installed_and_the_cure_is_given(make):
    chosen, said = make({"python3": "3.14", "python3.12": "3.12"}, without_venv=["python3.12"])
    assert chosen is None
    assert "3.11 to 3.13" in said and "python3-venv" in said and "make PYTHON=" in said


def test_a_named_python_is_used_unless_it_is_too_old(make):
    assert make({"python3": "3.12", "old": "3.10"}, "PYTHON=old")[0] is None
    assert make({"python3": "3.12", "new": "3.14"}, "PYTHON=new")[0] == "3.14"
