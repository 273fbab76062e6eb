"""A whole local copy of the workflow, when Snakemake loads it from git or from a URL.

The Snakefile runs this file alone, before the library can be imported.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

COPIES = Path(".snakemake/candlewick/source")  # in the working folder, which cluster nodes share


class _Unusable(Exception):
    pass


def local_copy(snakefile: Any, cached: Callable[[Any], str], error: type[Exception]) -> Path:
    """The local Snakefile that stands for the remote one.

    `snakefile` is one of Snakemake's source files, `cached` downloads such a file and gives its
    path, and `error` is raised with the cure if there can be no copy.
    """
    try:
        if hasattr(snakefile, "repo_path"):  # gitfile() or git+file://
            return _from_git(snakefile.repo_path, snakefile.ref, snakefile.path)
        if hasattr(snakefile, "hosted_repo"):  # github() or gitlab(), which Snakemake has cloned
            snakefile.fetch_if_required()
            return _from_git(snakefile.hosted_repo.repo_clone, snakefile.ref, snakefile.path)
        return _installed(snakefile, cached)
    except _Unusable as reason:
        raise error(f"Candlewick: {reason}") from None


def _from_git(repository: str | Path, ref: str, path: str) -> Path:
    commit = _git("-C", repository, "rev-parse", "--verify", f"{ref}^{{commit}}")
    copy = COPIES.absolute() / commit
    if not copy.is_dir():
        COPIES.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=COPIES) as folder:
            # A clone, and not an archive, so that results record the commit.
            scratch = Path(folder, "clone")
            _git("clone", "--quiet", "--no-checkout", "--", os.fspath(repository), scratch)
            _git("-C", scratch, "checkout", "--quiet", "--detach", commit)
            try:
                scratch.rename(copy)
            except OSError:
                if not copy.is_dir():  # otherwise another run was quicker
                    raise
    snakefile = copy / path
    _load_library(snakefile.parent)
    return snakefile


def _load_library(root: Path) -> None:
    sys.path.insert(0, str(root / "workflow"))
    try:
        found = import_module("candlewick.core.paths").ROOT
        import_module("candlewick.pipeline.plan")
    except ModuleNotFoundError as missing:
        raise _Unusable(
            f"the package {missing.name} is not installed beside Snakemake. Install what the "
            f"workflow needs with: pip install -r '{root / 'envs/requirements.txt'}'"
        ) from None
    if found != root.resolve():
        raise _Unusable(
            f"the library in {found} was imported before this module, which has its own. "
            "Import candlewick after `use rule`, and load only one version of the module."
        )


def _installed(snakefile: Any, cached: Callable[[Any], str]) -> Path:
    """A web server cannot be asked for a folder, so the installed package stands in for it."""
    cure = (
        "Name the module with github(), gitlab() or gitfile(), or install that version beside "
        "Snakemake with: pip install git+URL@TAG"
    )
    if not getattr(find_spec("candlewick"), "origin", None):
        raise _Unusable(f"a module at a plain URL needs the candlewick package. {cure}")
    paths = import_module("candlewick.core.paths")
    rules = [paths.SNAKEFILE, *sorted(paths.WORKFLOW.glob("rules/*.smk"))]
    compared = {"workflow/candlewick/__init__.py": paths.LIBRARY / "__init__.py"}  # the version
    compared |= {path.relative_to(paths.ROOT).as_posix(): path for path in rules}
    for name, path in compared.items():
        if Path(cached(snakefile.join(f"../{name}"))).read_bytes() != path.read_bytes():
            raise _Unusable(f"the module's {name} differs from the installed {path}. {cure}")
    return Path(paths.SNAKEFILE)


def _git(*arguments: str | Path) -> str:
    done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise _Unusable(f"git could not copy the module into {COPIES}: {done.stderr.strip()}")
    return done.stdout.strip()
