"""Stand-ins for paths that Snakemake would not take literally."""

import hashlib
import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from candlewick.core import files
from candlewick.core.paths import STATE
from candlewick.pipeline.plan import WORK, Wildcards
from candlewick.pipeline.stages.salt import SALT


def as_given(
    inputs: Callable[[Wildcards], Any], unprefixed: Callable[[str], str]
) -> Callable[[Wildcards], Any]:
    """Wrap an input function, so that Snakemake takes the user's paths in it literally.

    `unprefixed` marks a path as one that a module's `prefix` must leave alone.
    """

    def literal(given: Any) -> Any:
        if isinstance(given, dict):
            return {role: literal(place) for role, place in given.items()}
        if isinstance(given, list):
            return [literal(place) for place in given]
        is_made = given.startswith((f"{WORK}/", f"{SALT}/"))
        return given if is_made else unprefixed(without_braces(given))

    return lambda wildcards: literal(inputs(wildcards))


def without_braces(path: str) -> str:
    """Snakemake takes braces for wildcards, so such a file is reached through a link."""
    if not {"{", "}"} & set(path):
        return path
    target = Path(path).absolute()
    link = _folder_for(target) / target.name.replace("{", "(").replace("}", ")")
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(target)
    return str(link)


def shell_safe(program: str) -> str:
    """Snakemake puts its Python into commands unquoted, so one with a space gets a wrapper."""
    if shlex.quote(program) == program:
        return program
    wrapper = _folder_for(Path(program)) / "python"
    if not wrapper.exists():
        with files.atomic(wrapper) as scratch:
            scratch.write_text(f'#!/bin/sh\nexec {shlex.quote(program)} "$@"\n', encoding="utf-8")
            scratch.chmod(0o755)
    return str(wrapper)


def _folder_for(target: Path) -> Path:
    return STATE / hashlib.sha256(bytes(target)).hexdigest()[:12]
