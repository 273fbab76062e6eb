"""Rule names of earlier releases, for command lines, profiles and `use rule`.

Each is a copy of the shared rule that took its place, for one model's jobs. A copy that the user
has not named is dropped before any job is planned, so a run that uses no old name is not changed.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

from candlewick.models import registry
from candlewick.pipeline.plan import Plan, any_of

# The rule of today -> each old name, with the model whose jobs it had.
RULES = {
    "simulate": {"simulate_unity": "unity", "simulate_beams": "beams", "simulate_nir": "nir"},
    "variant": {"unity_variant": "unity", "beams_variant": "beams"},
    "comparison": {"unity_comparison": "unity", "beams_comparison": "beams"},
    "ensemble_part": {
        "unity_survey": "unity",
        "beams_ensemble": "beams",
        "selection_toys": "selection",
    },
    "ensemble": {"unity_ensemble": "unity"},
}
_OLD = "An old name for some jobs of"  # starts the docstring of each copy


@contextmanager
def old_rule_names(workflow: Any, plan: Plan, warn: Callable[[str], None]) -> Iterator[None]:
    """Rules that are defined within this also get their old names.

    `use rule variant as ...` cannot do it: that fails in a module from which only the old name is
    taken, because Snakemake then keeps no record of `variant`.
    """
    define, prepare_dag = workflow.rule, workflow._prepare_dag
    modifier = workflow.modifier
    chosen = modifier.rule_whitelist or ()
    copies: list[tuple[str, str, Any]] = []

    def with_copies(new: str, place: dict[str, Any], info: Any) -> Any:
        kept = _models(plan, new, info)
        for old, model in RULES[new].items():
            alias = _limited(new, info, [value for value in kept if kept[value] == model])
            alias.docstring = f"{_OLD} {new}."
            define(old, **place)(alias)
            if name := modifier.avail_rulename(old):
                copies.append((old, new, workflow.get_rule(name)))
            if old in (modifier.rule_exclude_list or ()):
                kept = {value: other for value, other in kept.items() if other != model}
        return define(new, **place)(_limited(new, info, list(kept)))

    def rule(name: str | None = None, **place: Any) -> Any:
        return partial(with_copies, name, place) if name in RULES else define(name, **place)

    def settle(*arguments: Any, **options: Any) -> Any:
        """Snakemake hands over most of its settings only after it has read the Snakefile."""
        named = _named(workflow)
        for old, new, alias in copies:
            if workflow._rules.get(alias.name) is not alias:
                continue  # a later `use rule ... with:` has replaced it
            if old in chosen or alias.name in named:
                _prefer(workflow, alias)
                warn(
                    f"The rule {old} is now part of {new}. While you use the old name, its jobs "
                    f"keep it, and what you set for {new} does not reach them."
                )
            else:
                del workflow._rules[alias.name]
        return prepare_dag(*arguments, **options)

    workflow.rule, workflow._prepare_dag = rule, settle
    try:
        yield
    finally:
        workflow.rule = define


def _wildcard(rule: str) -> str:
    return "simulator" if rule == "simulate" else "analysis"


def _constraints(info: Any) -> dict[str, str]:
    return dict(info.wildcard_constraints[1]) if info.wildcard_constraints else {}


def _models(plan: Plan, rule: str, info: Any) -> dict[str, str]:
    """Each simulator or analysis that the rule serves -> its model."""
    if rule == "simulate":
        return {name: method.name for name, method in registry.simulators().items()}
    served = _constraints(info).get("analysis", ".*")
    return {name: one.model for name, one in plan.analyses.items() if re.fullmatch(served, name)}


def _limited(rule: str, info: Any, values: list[str]) -> Any:
    limited = copy(info)
    limited.wildcard_constraints = (), _constraints(info) | {_wildcard(rule): any_of(values)}
    return limited


def _named(workflow: Any) -> set[str]:
    """All that the command line and the profiles give where a rule's name may stand."""
    resources, dag = workflow.resource_settings, workflow.dag_settings
    given = [dag.targets, dag.forcerun, dag.until, dag.omit_from, dag.allowed_rules]
    given += [resources.overwrite_resources, resources.overwrite_threads]
    given += [getattr(workflow.group_settings, "overwrite_groups", None)]
    given += [getattr(workflow.scheduling_settings, "prioritytargets", None)]
    return {name for names in given for name in names or ()}


def _prefer(workflow: Any, alias: Any) -> None:
    """The shared rule is known by its place, because a module's user may have renamed it."""
    for rule in workflow.rules:
        is_alike = (rule.snakefile, rule.lineno) == (alias.snakefile, alias.lineno)
        if is_alike and not (rule.docstring or "").startswith(_OLD):
            workflow._ruleorder.add(alias.name, rule.name)
