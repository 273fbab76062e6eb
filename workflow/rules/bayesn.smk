# From optical and infrared light curves to BayeSN's distances, with their systematics.

from candlewick.core.paths import BAYESN
from candlewick.photometry.bayesn.options import BAYESN_TABLES
from candlewick.pipeline.plan_bayesn import BayesnPlan

trained = BayesnPlan(plan)


rule bayesn_fit:
    """Find each supernova's distance and dust, and draw its fit."""
    input:
        unpack(as_given(trained.files, local)),
        template=WORKFLOW / "report" / "light_curves.html.j2",
        code=python_code("bayesn_fit"),
    output:
        tables=[f"{BAYESN}/{{dataset}}/{name}.csv" for name in BAYESN_TABLES],
        summary=f"{BAYESN}/{{dataset}}/bayesn.json",
        page=f"{BAYESN}/{{dataset}}/light_curves.html",
    log:
        f"{LOGS}/_bayesn/{{dataset}}.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=30, mem_per_mb=40, minutes_per_mb=1),
    params:
        settings=trained.settings,
    script:
        "../scripts/bayesn_fit.py"
