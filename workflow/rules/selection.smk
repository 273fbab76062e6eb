# Selection corrected by importance reweighting, and the toy models of its paper.


rule reweight_tune:
    """Finish the approximate fit; tune it and fit again if its weights would be poor."""
    input:
        unpack(studies.first_fit),
        unpack(as_given(studies.weighing_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
        model=plan.compiled,
        code=plan.code("reweight_tune", "populations", "closest_problem"),
    output:
        approximate="results/{analysis}/approximate.nc",
        problem=f"{WORK}/fits/{{analysis}}/tuned_problem.npz",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
    log:
        f"{LOGS}/{{analysis}}/reweight_tune.log",
    wildcard_constraints:
        analysis=studies.reweighted,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: chain_threads
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        weighing=studies.weighing,
        sampler=plan.setting("sampler"),
        seed=plan.seeds.fit,
    script:
        "../scripts/reweight_tune.py"


rule reweight_chunk:
    """Weigh one share of the draws."""
    input:
        unpack(as_given(studies.weighing_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/tuned_problem.npz",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
        model=plan.compiled,
        code=plan.code("reweight_chunk", "populations"),
    output:
        weights=f"{WORK}/fits/{{analysis}}/weights_{{part}}.npz",
    log:
        f"{LOGS}/{{analysis}}/reweight_{{part}}.log",
    wildcard_constraints:
        analysis=studies.reweighted,
        part=r"\d+",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=30, mem_per_mb=50, minutes_per_mb=1),
    params:
        weighing=studies.weighing,
    script:
        "../scripts/reweight_chunk.py"


rule reweight:
    """Judge the weights, draw more if they leave too few, and write the corrected posterior."""
    input:
        unpack(as_given(studies.weighing_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/tuned_problem.npz",
        tuned=f"{WORK}/fits/{{analysis}}/tuned.nc",
        model=plan.compiled,
        approximate="results/{analysis}/approximate.nc",
        chunks=studies.chunks,
        code=plan.code("reweight", "populations"),
    output:
        posterior="results/{analysis}/posterior.nc",
        weights="results/{analysis}/weights.csv",
    log:
        f"{LOGS}/{{analysis}}/reweight.log",
    wildcard_constraints:
        analysis=studies.reweighted,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        weighing=studies.weighing,
        sampler=plan.setting("sampler"),
    script:
        "../scripts/reweight.py"


rule selection_summarise:
    """Gather the toy models' realisations."""
    input:
        parts=studies.parts,
        model=plan.compiled,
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
        analysis=plan.of_model("selection"),
    priority: soonest
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        engine=plan.engine,
        repeats=studies.repeats,
        settings=plan.settings,
    script:
        "../scripts/selection_summarise.py"
