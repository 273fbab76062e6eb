# From a table to a posterior and its summary, for any model.


rule compile:
    """Compile a model once, before any chain starts."""
    input:
        stan=lambda wildcards: stan_code(wildcards.model),
        own=as_given(plan.own_program, local),
        code=python_code("compile"),
        server=cmdstan_server.SOURCE,
    output:
        folder=directory(f"{WORK}/stan/{{engine}}/{{model}}"),
    log:
        f"{LOGS}/_compile/{{engine}}_{{model}}.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=8000 if plan.engine == "cmdstan" else 1000, runtime=30),
    script:
        "../scripts/compile.py"


rule prepare:
    """Turn a table into the model's Stan data."""
    input:
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        code=plan.code("prepare", "prepare"),
    output:
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
    log:
        f"{LOGS}/{{analysis}}/prepare.log",
    wildcard_constraints:
        analysis=plan.served_by("prepare"),
    priority: soonest
    group:
        "before_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        model=plan.setting("model"),
        options=plan.setting("options"),
    script:
        "../scripts/prepare.py"


rule peak:
    """Find the posterior's peak and curvature, from which every chain starts."""
    input:
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
        model=plan.compiled,
        code=python_code("peak"),
    output:
        problem=f"{WORK}/fits/{{analysis}}/at_peak.npz",
    log:
        f"{LOGS}/{{analysis}}/peak.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: chain_threads
    resources:
        **needs(mem_mb=4000, runtime=60, mem_per_mb=50, minutes_per_mb=2, up_to_mb=160),
    params:
        engine=plan.engine,
        sampler=plan.chain_settings,
        takes_threads=plan.takes_threads,
    script:
        "../scripts/peak.py"


rule chain:
    """Run one chain."""
    input:
        problem=plan.started,
        model=plan.compiled,
        code=python_code("chain"),
    output:
        chain=f"{WORK}/fits/{{analysis}}/chain_{{chain}}.npz",
    log:
        f"{LOGS}/{{analysis}}/chain_{{chain}}.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=120, mem_per_mb=50, minutes_per_mb=5, up_to_mb=160),
    params:
        engine=plan.engine,
        sampler=plan.chain_settings,
        seed=plan.chain_seed,
    script:
        "../scripts/chain.py"


rule posterior:
    """Pool and extend the chains until they converge, or make Laplace draws."""
    input:
        chains=plan.chains,
        problem=plan.started,
        model=plan.compiled,
        table=plan.table,
        code=python_code("posterior"),
    output:
        posterior="results/{analysis}/posterior.nc",
    log:
        f"{LOGS}/{{analysis}}/posterior.log",
    wildcard_constraints:
        analysis=studies.fitted_once,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: chain_threads
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=2, up_to_mb=160),
    params:
        engine=plan.engine,
        sampler=plan.setting("sampler"),
        seed=plan.seeds.fit,
        takes_threads=plan.takes_threads,
    script:
        "../scripts/posterior.py"


rule summarise:
    """Summarise the posterior, and list the supernovae."""
    input:
        unpack(plan.fitted),
        posterior="results/{analysis}/posterior.nc",
        comparison=studies.comparison,
        left_out=studies.left_out,
        code=plan.code("summarise", "supernovae", "metrics", "known_likelihood"),
    output:
        summary="results/{analysis}/summary.json",
        supernovae="results/{analysis}/supernovae.csv",
        excluded="results/{analysis}/excluded.csv",
    log:
        f"{LOGS}/{{analysis}}/summarise.log",
    wildcard_constraints:
        analysis=plan.served_by("summarise"),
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
        "../scripts/summarise.py"
