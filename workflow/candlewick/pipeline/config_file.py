"""Settings as users write them: a config file from any editor, and `--set KEY=VALUE`."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from candlewick.core import files
from candlewick.core.options import PastLimit, load_yaml, nested
from candlewick.core.paths import STATE
from candlewick.data.formats import raw
from candlewick.errors import InputError

_HINTS = {
    "\t": "Indent with spaces, not tabs.",
    "\N{NO-BREAK SPACE}": "Replace the no-break space with a plain one.",
    "`": "Remove the line of backticks.",
}


def read(path: files.PathLike, remarks: list[str]) -> dict[str, Any]:
    return _parse(_text(path, remarks), path)


def for_snakemake(path: str, remarks: list[str]) -> str:
    """Check the file. Snakemake reads only UTF-8, so for any other the answer is a copy's path."""
    text = _text(path, remarks)
    _parse(text, path)
    try:
        Path(path).read_text(encoding="utf-8")
    except UnicodeDecodeError:
        copy = STATE / hashlib.sha256(text.encode()).hexdigest()[:12] / Path(path).name
        files.write_text(copy, text)
        return str(copy)
    return path


def _text(path: files.PathLike, remarks: list[str]) -> str:
    own: list[str] = []
    text = raw.decode(raw.read(path)[1], path, own)
    if own:
        remarks.append(f"{path}: is not UTF-8, and is read as Western European; save it as UTF-8")
    return text


def _parse(text: str, path: files.PathLike) -> dict[str, Any]:
    if text.lstrip().startswith("{"):  # Snakemake reads JSON too, which may hold tabs
        text = text.replace("\t", " ")
    try:
        content = load_yaml(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        near = "".join(text.split("\n")[max(0, line - 2) : line])
        hints = [hint for mark, hint in _HINTS.items() if mark in near.split("#")[0]]
        cure = hints[0] if hints else "Write each key once as `key: value`, indented like its kin."
        if isinstance(error, PastLimit):
            cure = "No config needs that; check its brackets and aliases."
        raise InputError(f"{path}, line {line}: {error.problem}. {cure}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path}, line {line}: holds a stray character. Save it as UTF-8."
        ) from None
    except ValueError as error:  # as from a date that does not exist
        raise InputError(f"{path}: {error}. Correct that value, or put it in quotes.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: has no `key: value` lines. `candlewick init` writes a config.")
    return content


def settings(assignments: Sequence[str]) -> dict[str, Any]:
    """Nested settings from KEY=VALUE texts: dots nest a key, and values are YAML."""
    pairs = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in cosmology=flat_wcdm.")
        try:
            pairs.append((key, load_yaml(text)))
        except PastLimit as error:
            raise InputError(f"--set {key}: {error.problem}. Check its brackets.") from None
        except (yaml.YAMLError, ValueError):  # the last, for a date that does not exist
            raise InputError(
                f"--set {assignment}: the value is not valid YAML; quote it."
            ) from None
    return nested(pairs)
