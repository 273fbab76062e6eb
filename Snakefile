# Candlewick: Bayesian Type Ia supernova cosmology.

import runpy
import sys
from pathlib import Path

from snakemake.sourcecache import LocalSourceFile
from snakemake.utils import min_version

min_version("9.27")

# Of a remote module, Snakemake fetches only the files that rules name. Go on from a whole copy.
snakefile = workflow.included_stack[-1]
if not isinstance(snakefile, LocalSourceFile):
    remote = snakefile.join("../workflow/candlewick/pipeline/remote.py")
    local_copy = runpy.run_path(workflow.sourcecache.get_path(remote))["local_copy"]
    snakefile = local_copy(snakefile, workflow.sourcecache.get_path, WorkflowError)
    workflow.included_stack[-1] = LocalSourceFile(str(snakefile))
sys.path.insert(0, str(Path(workflow.current_basedir, "workflow")))

from candlewick.config import config_file
from candlewick.core.paths import default_config
from candlewick.errors import InputError
from candlewick.pipeline import console

console.attach(workflow, logger)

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
include: "workflow/rules/fit.smk"
include: "workflow/rules/nir.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/selection.smk"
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
        salting.summaries(),


rule salt:
    """Fit the light curves of every dataset that has a surface, and nothing else."""
    input:
        salting.summaries(),
