# Figures, notebooks, exports, claims and the report page.


rule plot:
    """Draw an analysis's figures."""
    input:
        summary="results/{analysis}/summary.json",
        supernovae="results/{analysis}/supernovae.csv",
        posterior="results/{analysis}/posterior.nc",
        code=plan.code("plot", "plot"),
    output:
        folder=directory("results/{analysis}/figures"),
    log:
        f"{LOGS}/{{analysis}}/plot.log",
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/plot.py"


rule notebook:
    """Execute a notebook beside an analysis's outputs."""
    input:
        summary="results/{analysis}/summary.json",
        figures="results/{analysis}/figures",
        template=plan.notebook,
        code=python_code("notebook"),
    output:
        notebook="results/{analysis}/notebook.ipynb",
    log:
        f"{LOGS}/{{analysis}}/notebook.log",
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/notebook.py"


rule export:
    """Write a posterior for GetDist, and any distances in bins for Cobaya."""
    input:
        posterior="results/{analysis}/posterior.nc",
        supernovae="results/{analysis}/supernovae.csv",
        code=python_code("export"),
    output:
        folder=directory("results/{analysis}/export"),
    log:
        f"{LOGS}/{{analysis}}/export.log",
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/export.py"


rule claims:
    """Compare the results with the published numbers."""
    input:
        summaries=plan.each("summary.json"),
        claims=RESOURCES / "claims.yaml",
        code=python_code("claims"),
    output:
        ledger="results/claims.csv",
    log:
        f"{LOGS}/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=500, runtime=10),
    script:
        "../scripts/claims.py"


rule report:
    """Write one self-contained page."""
    input:
        summaries=plan.each("summary.json"),
        figures=plan.each("figures"),
        ledger="results/claims.csv",
        template=WORKFLOW / "report" / "report.html.j2",
        code=python_code("report"),
    output:
        page="results/report.html",
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=1000, runtime=10),
    script:
        "../scripts/report.py"
