# Near-infrared light curves. Stan's chains and all figures go through the shared rules.


rule nir_compile:
    """Put a public sample together from its files."""
    input:
        unpack(nir.ingredients),
        published=PUBLISHED,
        code=python_code("nir_compile"),
    output:
        folder=directory(f"{WORK}/compiled/{{dataset}}"),
    log:
        f"{LOGS}/_nir_compile/{{dataset}}.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/nir_compile.py"


rule nir_ingest:
    """Bring light curves to the rest frame, and list what is left out."""
    input:
        unpack(as_given(nir.dataset_files, local)),
        spectra=f"{WORK}/collections/hsiao_filters",
        own=as_given(nir.own_files, local),
        code=python_code("nir_ingest"),
    output:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        passbands=f"{WORK}/fits/{{analysis}}/passbands.npz",
        photometry="results/{analysis}/photometry.csv",
        excluded="results/{analysis}/excluded.csv",
    log:
        f"{LOGS}/{{analysis}}/ingest.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    group:
        "before_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10, mem_per_mb=50, minutes_per_mb=1),
    params:
        source=plan.source,
        cuts=plan.setting("cuts"),
        options=nir.options("ingest"),
    script:
        "../scripts/nir_ingest.py"


rule nir_template:
    """Build one band's template."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        own=as_given(nir.own_files, local),
        published=PUBLISHED,
        code=python_code("nir_template"),
    output:
        template=f"{WORK}/fits/{{analysis}}/template_{{band}}.json",
    log:
        f"{LOGS}/{{analysis}}/template_{{band}}.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    group:
        "before_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        options=nir.options("template"),
    script:
        "../scripts/nir_template.py"


rule nir_prepare:
    """Turn light curves and templates into Stan data."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        templates=nir.templates,
        code=python_code("nir_prepare"),
    output:
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
    log:
        f"{LOGS}/{{analysis}}/prepare.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    group:
        "before_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        options=nir.options("model"),
    script:
        "../scripts/nir_prepare.py"


rule nir_gibbs:
    """Train by the Gibbs sampler, all chains at once."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        templates=nir.templates,
        code=python_code("nir_gibbs"),
    output:
        posterior="results/{analysis}/posterior.nc",
    log:
        f"{LOGS}/{{analysis}}/gibbs.log",
    wildcard_constraints:
        analysis=nir.gibbs_analyses,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=120, mem_per_mb=200, minutes_per_mb=60),
    params:
        options=nir.options("gibbs"),
        seed=plan.seeds.fit,
    script:
        "../scripts/nir_gibbs.py"


rule nir_store:
    """Store the trained model, and apply it to the training set."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        templates=nir.templates,
        passbands=f"{WORK}/fits/{{analysis}}/passbands.npz",
        posterior="results/{analysis}/posterior.nc",
        code=python_code("nir_store"),
    output:
        trained="results/{analysis}/trained.npz",
        fits=f"{WORK}/fits/{{analysis}}/fits.csv",
    log:
        f"{LOGS}/{{analysis}}/store.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        options=nir.options("train"),
        seed=plan.seeds.predict,
    script:
        "../scripts/nir_store.py"


rule nir_replicate:
    """Train on one bootstrap set, and predict the supernovae that it lacks."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        templates=nir.templates,
        model=nir.replicate_model,
        code=python_code("nir_replicate"),
    output:
        replicate=f"{WORK}/fits/{{analysis}}/replicate_{{replicate}}.npz",
    log:
        f"{LOGS}/{{analysis}}/replicate_{{replicate}}.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    group:
        "repeats"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=120, mem_per_mb=200, minutes_per_mb=60),
    params:
        options=nir.options("replicate"),
        stan=nir.replicate_stan,
        seed=lambda wildcards: plan.seeds.replicate(wildcards.replicate),
    script:
        "../scripts/nir_replicate.py"


rule nir_summarise:
    """Measure the errors, and write the summary and the paper's tables."""
    input:
        sample=f"{WORK}/fits/{{analysis}}/sample.npz",
        posterior="results/{analysis}/posterior.nc",
        trained="results/{analysis}/trained.npz",
        fits=f"{WORK}/fits/{{analysis}}/fits.csv",
        replicates=nir.replicates,
        published=PUBLISHED,
        code=python_code("nir_summarise"),
    output:
        summary="results/{analysis}/summary.json",
        supernovae="results/{analysis}/supernovae.csv",
        tables=directory("results/{analysis}/tables"),
    log:
        f"{LOGS}/{{analysis}}/summarise.log",
    wildcard_constraints:
        analysis=nir.analyses,
    priority: soonest
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        settings=plan.settings,
    script:
        "../scripts/nir_summarise.py"
