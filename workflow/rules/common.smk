# The checked config, and the names that all rules share.

import re
import sys

from snakemake.exceptions import WorkflowError
from snakemake_interface_executor_plugins.settings import DeploymentMethod

from candlewick.analysis.options import NAME
from candlewick.errors import InputError
from candlewick.core.paths import RESOURCES, WORKFLOW
from candlewick.inference import cmdstan_server
from candlewick.pipeline import conda_environment
from candlewick.pipeline.plan import LOGS, WORK, Plan
from candlewick.pipeline.plan_studies import CALIBRATION, CalibrationPlan, StudyPlan
from candlewick.pipeline.plan_nir import NirPlan
from candlewick.pipeline.plan_validation import ValidationPlan
from candlewick.pipeline.rule_parts import as_given, needs, ranking, shell_safe
from candlewick.pipeline.safekeeping import Safekeeping
from candlewick.pipeline.sources import python_code, stan_code

PUBLISHED = sorted((RESOURCES / "published").glob("*.csv"))
ENVIRONMENT = conda_environment.file()
USE_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
sys.executable = shell_safe(sys.executable)

try:
    if USE_CONDA:
        conda_environment.prepare(workflow.deployment_settings.conda_prefix)
    plan = Plan(
        config,
        use_conda=USE_CONDA,
        source=" + ".join(dict.fromkeys(map(str, workflow.configfiles))) or "config",
    )
    nir = NirPlan(plan)
    studies = StudyPlan(plan)
    validating = ValidationPlan(plan)
    calibrating = CalibrationPlan(plan)
except InputError as error:
    raise WorkflowError(str(error)) from None

safekeeping = Safekeeping(plan.analyses, lambda: rules.claims.output.ledger, logger.warning)
soonest = ranking(plan.analyses)


def chain_threads(wildcards):
    """One for each chain, but at most the analysis's share of the cores.

    Cores come free one at a time. A job that needs several would wait until no other is left.
    """
    chains = plan.analyses[wildcards.analysis].sampler.chains
    try:
        return min(chains, max(1, workflow.cores // len(plan.analyses)))
    except WorkflowError:  # no --cores was given, as a cluster allows
        return chains


onstart:
    safekeeping.hold()
    for remark in plan.remarks:
        logger.warning(remark)


onsuccess:
    safekeeping.release()


onerror:
    safekeeping.release()


wildcard_constraints:
    analysis="|".join(map(re.escape, plan.analyses)) or NAME,
    dataset=NAME,
    model=NAME,
    chain=r"\d+",
    replicate=r"\d+",
    band=NAME,
