# From optical light curves to a SALT2 catalogue with its systematics.

from candlewick.core.paths import SALT
from candlewick.photometry.salt.options import SALT_TABLES
from candlewick.pipeline.plan import SaltPlan

salting = SaltPlan(plan)


rule salt_read:
    """Read one survey's light curves."""
    input:
        unpack(as_given(salting.survey_files, local)),
        code=python_code("salt_read"),
    output:
        curves=f"{WORK}/salt/{{dataset}}/curves/{{survey}}.sqlite",
    log:
        f"{LOGS}/_salt/{{dataset}}/read_{{survey}}.log",
    wildcard_constraints:
        survey=NAME,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=salting.of_largest(needs(mem_mb=4000, mem_per_mb=40)["mem_mb"]),
        runtime=needs(runtime=30)["runtime"],
    params:
        settings=salting.reading,
    script:
        "../scripts/salt_read.py"


rule salt_fit:
    """Fit a share of the light curves, reusing each fit whose inputs have not changed."""
    input:
        unpack(as_given(salting.calibration_files, local)),
        curves=salting.curves,
        code=python_code("salt_fit"),
    output:
        fits=f"{WORK}/salt/{{dataset}}/chunk_{{chunk}}.sqlite",
    log:
        f"{LOGS}/_salt/{{dataset}}/fit_{{chunk}}.log",
    wildcard_constraints:
        chunk=r"\d+",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60, mem_per_mb=0, minutes_per_mb=0.1),
    params:
        settings=salting.fitting,
        chunks=salting.n_chunks,
    script:
        "../scripts/salt_fit.py"


rule salt_catalogue:
    """Write the catalogue and its systematics."""
    input:
        unpack(as_given(salting.calibration_files, local)),
        curves=salting.curves,
        fits=salting.chunks,
        code=python_code("salt_catalogue"),
    output:
        tables=[f"{SALT}/{{dataset}}/{name}.csv" for name in SALT_TABLES],
        summary=f"{SALT}/{{dataset}}/salt.json",
    log:
        f"{LOGS}/_salt/{{dataset}}/catalogue.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10, mem_per_mb=0.5, minutes_per_mb=0.01),
    params:
        settings=salting.settings,
    script:
        "../scripts/salt_catalogue.py"


rule salt_page:
    """Draw the light curves with their fits. No cosmological fit depends on this."""
    input:
        fits=salting.chunks,
        tables=rules.salt_catalogue.output.tables,
        summary=rules.salt_catalogue.output.summary,
        template=WORKFLOW / "report" / "light_curves.html.j2",
        code=python_code("salt_page"),
    output:
        page=f"{SALT}/{{dataset}}/light_curves.html",
    log:
        f"{LOGS}/_salt/{{dataset}}/page.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10, mem_per_mb=0.3, minutes_per_mb=0.002),
    script:
        "../scripts/salt_page.py"
