"""The config of one analysis of one file, from the settings of `fit --set` or of `cw.fit`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from candlewick.core import files, safe_yaml
from candlewick.data.options import LightCurveFiles, Source
from candlewick.errors import InputError
from candlewick.models import registry

NAME = "fit"
_OF_THE_ANALYSIS = ("cuts", "options", "variants", "ensemble", "reweight", "blinding_key", "note")
# Keys whose values are paths, at any depth, and those under which users choose the keys.
_PATHS = {"file", "files", "light_curves", "covariance", "systematics", "metadata", "blinding_key"}
_PATHS |= {"function", "density", "measurements_file", "cov_file", "invcov_file"}
_PATHS |= {"calibrator_distances", "statistical_covariance"}
_PATHS_OR_NAMES = {"template_table", "curve"}
_USERS_KEYS = {"columns", "systematic_groups", "samples"}


def settings(assignments: Sequence[str]) -> dict[str, Any]:
    """Nested settings from KEY=VALUE texts: dots nest a key, and values are YAML."""
    pairs = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in cosmology=flat_wcdm.")
        try:
            pairs.append((key, safe_yaml.load(text)))
        except safe_yaml.PastLimit as error:
            raise InputError(f"--set {key}: {error.problem}. Check its brackets.") from None
        except yaml.YAMLError:
            raise InputError(
                f"--set {assignment}: the value is not valid YAML; quote it."
            ) from None
    return nested(pairs)


def nested(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in pairs:
        for part in reversed(key.split(".")):
            value = {part: value}
        merge(tree, value)
    return tree


def merge(tree: dict[str, Any], more: dict[str, Any]) -> None:
    """Add `more` to `tree`, key by key at every depth."""
    for key, value in more.items():
        if isinstance(tree.get(key), dict) and isinstance(value, dict):
            merge(tree[key], value)
        else:
            tree[key] = value


def config_of(file: str | list[str], model: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each key goes where the config keeps it; one known nowhere else is a model option."""
    top: dict[str, Any] = {"format": files.FORMAT}
    takes_curves = registry.get(model).data == "light_curves"
    form, main = (LightCurveFiles, "light_curves") if takes_curves else (Source, "file")
    dataset: dict[str, Any] = {main: file}
    analysis: dict[str, Any] = {"dataset": NAME, "model": model, "options": {}}
    for key, value in given.items():
        if key in ("seed", "engine", "sampler"):
            merge(top, {key: value})
        elif key == "method":
            merge(top, {"sampler": {key: value}})
        elif key in _OF_THE_ANALYSIS:
            merge(analysis, {key: value})
        elif key == "filters" and takes_curves:  # the model keeps them for its predictions
            merge(analysis, {"options": {key: value}})
        elif key in form.model_fields and not (isinstance(value, bool) and key in _PATHS):
            dataset[key] = value  # but `systematics: false` is an option
        else:
            merge(analysis, {"options": {key: value}})
    return top | {"datasets": {NAME: anchored(dataset)}, "analyses": {NAME: anchored(analysis)}}


def anchored(value: Any, key: str = "") -> Any:
    """With absolute paths, as the workflow runs in another folder."""
    if isinstance(value, dict) and key not in _USERS_KEYS:
        return {name: anchored(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [anchored(inner, key) for inner in value]
    if isinstance(value, str) and (
        key in _PATHS or (key in _PATHS_OR_NAMES and Path(value).is_file())
    ):
        return str(Path(value).absolute())
    return value
