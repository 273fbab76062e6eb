# Figures, notebooks, exports, claims and the report page.
#
# Mark files for `snakemake --report` only in rules with no params. Snakemake copies a marked job's
# params into a script element unescaped, and those may hold users' text.


rule plot:
    """Draw an analysis's figures, and set its parameters as a table."""
    input:
        summary=report(
            "results/{analysis}/summary.json",
            caption="../report/summary.rst",
            category="Analyses",
            subcategory="{analysis}",
            labels={"result": "summary"},
        ),
        supernovae="results/{analysis}/supernovae.csv",
        posterior="results/{analysis}/posterior.nc",
        code=plan.code("plot", "figures"),
    output:
        folder=report(
            directory("results/{analysis}/figures"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="Analyses",
            subcategory="{analysis}",
            labels={"result": "{figure}"},
        ),
        latex="results/{analysis}/parameters.tex",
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


rule overlays:
    """Draw several analyses in one w0-wa plane."""
    input:
        summaries=plan.overlaid(),
        code=python_code("overlays"),
    output:
        folder=directory("results/_overlays"),
    log:
        f"{LOGS}/overlays.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        overlays=plan.config.drawn(),
    script:
        "../scripts/overlays.py"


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
        unpack(plan.fitted),
        posterior="results/{analysis}/posterior.nc",
        code=plan.code("export", "export"),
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
    params:
        model=plan.setting("model"),
        options=plan.setting("options"),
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
        overlays=["results/_overlays"] if plan.overlaid() else [],
        ledger=report(
            "results/claims.csv",
            caption="../report/claims.rst",
            category="Overview",
            labels={"result": "claims"},
        ),
        template=WORKFLOW / "report" / "report.html.j2",
        code=python_code("report"),
    output:
        page=report(
            "results/report.html",
            caption="../report/page.rst",
            category="Overview",
            labels={"result": "report"},
        ),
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
