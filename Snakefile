# Candlewick: Bayesian Type Ia supernova cosmology.

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

min_version("9.27")

if not Path(workflow.snakefile).is_file():
    raise WorkflowError("Candlewick: the path of a remote module is workflow/Snakefile.")
sys.path.insert(0, str(Path(workflow.snakefile).resolve().with_name("workflow")))

from candlewick.pipeline import config_file
from candlewick.core.paths import default_config
from candlewick.errors import InputError

remarks = []
try:
    checked_config = config_file.for_snakemake(default_config(), remarks)
except InputError as error:
    raise WorkflowError(str(error)) from None
for remark in remarks:
    logger.warning(remark)


configfile: checked_config


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/salt.smk"
include: "workflow/rules/responses.smk"
include: "workflow/rules/bayesn.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/nir.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/calibration.smk"


rule all:
    default_target: True
    input:
        "results/report.html",
        "results/claims.csv",
        plan.each("notebook.ipynb"),
        plan.exports(),
        plan.stored(),
        salting.pages(),
        trained.pages(),


rule salt:
    """Fit the light curves of every dataset that has a surface, and nothing else."""
    input:
        salting.pages(),


rule bayesn:
    """The same for every dataset that names a trained BayeSN model."""
    input:
        trained.pages(),
