# Selection corrected by importance reweighting, and the toy models of its paper.


rule reweight_tune:
    """Finish the approximate fit; tune it and fit again if its weights would be poor."""
    input:
        unpack(unity.first_fit),
        unpack(as_given(unity.selection_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
        model=plan.compiled,
        code=python_code("reweight_tune"),
    output:
        approximate="results/{analysis}/approximate.nc",
        problem=f"{WORK}/fits/{{analysis}}/tuned_problem.npz",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
    log:
        f"{LOGS}/{{analysis}}/reweight_tune.log",
    wildcard_constraints:
        analysis=unity.reweighted,
    conda:
        ENVIRONMENT
    threads: lambda wildcards: plan.analysis(wildcards).sampler.chains
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        options=plan.setting("options"),
        reweight=plan.setting("reweight"),
        events=unity.event_sources,
        seed=plan.analysis_seed("reweight"),
        sampler=plan.setting("sampler"),
    script:
        "../scripts/reweight_tune.py"


rule reweight_chunk:
    """Weigh one share of the draws."""
    input:
        unpack(as_given(unity.selection_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/tuned_problem.npz",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
        model=plan.compiled,
        code=python_code("reweight_chunk"),
    output:
        weights=f"{WORK}/fits/{{analysis}}/weights_{{part}}.npz",
    log:
        f"{LOGS}/{{analysis}}/reweight_{{part}}.log",
    wildcard_constraints:
        analysis=unity.reweighted,
        part=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=30, mem_per_mb=50, minutes_per_mb=1),
    params:
        engine=plan.engine,
        options=plan.setting("options"),
        reweight=plan.setting("reweight"),
        events=unity.event_sources,
        seed=plan.analysis_seed("reweight"),
    script:
        "../scripts/reweight_chunk.py"


rule reweight:
    """Judge the weights, and write the corrected posterior."""
    input:
        approximate="results/{analysis}/approximate.nc",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
        chunks=unity.chunks,
        code=python_code("reweight"),
    output:
        posterior="results/{analysis}/posterior.nc",
        weights="results/{analysis}/weights.csv",
    log:
        f"{LOGS}/{{analysis}}/reweight.log",
    wildcard_constraints:
        analysis=unity.reweighted,
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        seed=plan.analysis_seed("resample"),
    script:
        "../scripts/reweight.py"


rule selection_toys:
    """Fit some realisations of the toy models."""
    input:
        model=plan.compiled,
        code=python_code("selection_toys"),
    output:
        folder=directory(f"{WORK}/fits/{{analysis}}/toys_{{part}}"),
    log:
        f"{LOGS}/{{analysis}}/toys_{{part}}.log",
    wildcard_constraints:
        analysis=unity.toys,
        part=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=1000, runtime=60),
    params:
        engine=plan.engine,
        toy=plan.simulation,
        options=plan.setting("options"),
        sampler=plan.setting("sampler"),
        realisations=unity.realisations,
        seed=plan.analysis_seed("toys"),
    script:
        "../scripts/selection_toys.py"


rule selection_summarise:
    """Gather the toy models' realisations."""
    input:
        parts=unity.toy_parts,
        code=python_code("selection_summarise"),
    output:
        posterior="results/{analysis}/posterior.nc",
        summary="results/{analysis}/summary.json",
        supernovae="results/{analysis}/supernovae.csv",
        comparison="results/{analysis}/comparison.csv",
        fits="results/{analysis}/realisations.csv",
        stacked="results/{analysis}/stacked.csv",
    log:
        f"{LOGS}/{{analysis}}/summarise.log",
    wildcard_constraints:
        analysis=unity.toys,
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
        "../scripts/selection_summarise.py"


ruleorder: reweight > posterior
ruleorder: selection_summarise > posterior
