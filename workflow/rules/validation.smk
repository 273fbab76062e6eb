# Validation: refits of simulated surveys like the analysis's own, and a correction for their bias.


use rule posterior as first_posterior with:
    output:
        posterior=f"{WORK}/fits/{{analysis}}/first_posterior.nc",
    wildcard_constraints:
        analysis=validating.analyses,


rule validation_schedule:
    """Give each supernova dates and a noise that reproduce its errors."""
    input:
        unpack(as_given(validating.condition_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        posterior=f"{WORK}/fits/{{analysis}}/first_posterior.nc",
        code=plan.code("validation_schedule", "replicator"),
    output:
        schedule=f"{WORK}/fits/{{analysis}}/schedule.csv",
    log:
        f"{LOGS}/{{analysis}}/validation_schedule.log",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=30, mem_per_mb=50, minutes_per_mb=1),
    params:
        case=lambda wildcards: validating.check(wildcards)["case"],
        observed=validating.observed,
        seed=plan.seeds.validation("schedule"),
    script:
        "../scripts/validation_schedule.py"


rule validation_part:
    """Simulate and refit a few surveys, or refit one of the user's."""
    input:
        unpack(as_given(validating.part_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        model=plan.compiled,
        code=validating.part_code,
    output:
        fits=f"{WORK}/fits/{{analysis}}/validation_{{part}}.json",
    log:
        f"{LOGS}/{{analysis}}/validation_{{part}}.log",
    wildcard_constraints:
        part=r"\d+",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=60, mem_per_mb=50, minutes_per_mb=5),
    params:
        engine=plan.engine,
        check=validating.check,
        observed=validating.observed,
        surveys=validating.surveys,
    script:
        "../scripts/validation_part.py"


rule validation:
    """Measure the bias of the refits and, if that is asked for, fit again without it."""
    input:
        parts=validating.parts,
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        problem=f"{WORK}/fits/{{analysis}}/problem.npz",
        posterior=f"{WORK}/fits/{{analysis}}/first_posterior.nc",
        model=plan.compiled,
        code=plan.code("validation", "prepare"),
    output:
        posterior="results/{analysis}/posterior.nc",
        fits="results/{analysis}/validation.csv",
        table=f"{WORK}/fits/{{analysis}}/validated_table.npz",
        problem=f"{WORK}/fits/{{analysis}}/validated_problem.npz",
    log:
        f"{LOGS}/{{analysis}}/validation.log",
    wildcard_constraints:
        analysis=validating.analyses,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: chain_threads
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        model=plan.setting("model"),
        options=plan.setting("options"),
        correct=validating.correct,
        sampler=plan.setting("sampler"),
        seed=plan.seeds.fit,
    script:
        "../scripts/validation.py"
