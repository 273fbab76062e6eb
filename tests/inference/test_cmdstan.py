"""Compiling with CmdStan, keeping what it compiled, and the process that evaluates a model."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from builders import distance_rows, table_of

from candlewick.core import files
from candlewick.errors import InputError
from candlewick.inference import engine
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare

# A stand-in, which notes what it is asked to make.
MAKEFILE = """CMDSTAN_VERSION := {version}
.SUFFIXES:
%:
\t@echo $(notdir $@) >>made; sleep 0.1; {then}
makefile: ;
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Installs that CmdStan, and gives a function that compiles a program with it."""
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "cmdstan"))
    monkeypatch.setenv("CANDLEWICK_CACHE", str(tmp_path / "a cache"))
    files.write_text(tmp_path / "cmdstan/bin/stanc", "")
    files.write_text(tmp_path / "mine.stan", "model {}")

    def install(then="touch $@", version="2.37.0"):
        files.write_text(tmp_path / "cmdstan/makefile", MAKEFILE.format(then=then, version=version))
        return lambda *_: engine.compiled("cmdstan", tmp_path / "mine.stan", tmp_path / "spare")

    return install


def test_jobs_that_ask_at_once_compile_once_and_later_ones_not_at_all(stand_in, tmp_path):
    compile_it = stand_in()
    with ThreadPoolExecutor(3) as pool:
        (folder,) = {*pool.map(compile_it, range(3)), compile_it()}
    assert sorted(path.name for path in folder.iterdir()) == ["model", "server"]
    assert (tmp_path / "cmdstan/made").read_text().count("stan.o") == 1


def test_another_program_or_toolchain_is_compiled_again(stand_in, tmp_path, monkeypatch):
    found = {stand_in()(), (compile_it := stand_in(version="2.39.0"))()}
    files.write_text(tmp_path / "mine.stan", "model { }")
    found.add(compile_it())
    files.write_text(tmp_path / "cmdstan/make/local", "O=1")
    found.add(compile_it())
    monkeypatch.setenv("CXXFLAGS", "-march=native")
    assert len(found | {compile_it()}) == 5


@pytest.mark.parametrize(
    ("then", "version", "words"),
    [
        ("echo x | cat >/dev/full", "2.37.0", "temporary folder .* is full.*TMPDIR"),
        ("echo main.o: Read-only file system; false", "2.37.0", "is read-only.*make build"),
        ("echo Semantic error in line 3; false", "2.37.0", "mine.stan: .*Semantic error in line 3"),
        ("true", "2.27.0", "older than 2.35.*engine: stanli"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(stand_in, tmp_path, then, version, words):
    with pytest.raises(InputError, match=words):
        stand_in(then, version)()
    assert not list(tmp_path.glob("a cache/stan/cmdstan/*/"))


@pytest.fixture
def chi2(compiled):
    return compiled("chi2", "cmdstan"), prepare(table_of(distance_rows(), "distances"), Chi2()).data


def servers():
    return {child.pid for child in psutil.Process().children() if child.name() == "server"}


@pytest.mark.cmdstan
def test_threads_can_share_a_model_whose_process_ends_with_it(chi2):
    (load_model, data), before = chi2, servers()
    model, points = load_model(data), np.random.default_rng(0).normal(size=(200, 2))
    alone = model.log_densities(points).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert [found[0] for found in pool.map(model.density, points)] == alone
    assert model.density(np.array([np.nan, 0]))[0] == -np.inf < model.density(points[0])[0]
    assert len(servers() - before) == 1
    del model
    assert servers() <= before


@pytest.mark.cmdstan
def test_bad_data_and_a_killed_process_are_not_taken_for_a_density_of_zero(chi2):
    (load_model, data), before = chi2, servers()
    with pytest.raises(RuntimeError, match="projected"):
        load_model({**data, "projected": data["projected"][1:]}).density(np.zeros(2))
    (model := load_model(data)).density(np.zeros(2))
    os.kill(*servers() - before, signal.SIGKILL)
    with pytest.raises(ChildProcessError, match="status -9"):
        model.density(np.zeros(2))
