# Further fits of any model: variants of one table, and ensembles of surveys.


rule variant:
    """Fit an analysis's table again, with some settings changed."""
    input:
        unpack(studies.models),
        unpack(as_given(studies.selection_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        code=studies.code("variant", "prepare"),
    output:
        posterior="results/{analysis}/variants/{variant}.nc",
    log:
        f"{LOGS}/{{analysis}}/variant_{{variant}}.log",
    wildcard_constraints:
        analysis=studies.varied,
        variant=NAME,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        cases=studies.cases,
        events=studies.event_sources,
        sampler=plan.setting("sampler"),
        seed=lambda wildcards: plan.seeds.variant(wildcards.variant),
    script:
        "../scripts/variant.py"


rule comparison:
    """Tabulate an analysis's variants."""
    input:
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        posteriors=studies.posteriors,
        code=studies.code("comparison", "comparison_row", "influence"),
    output:
        comparison="results/{analysis}/comparison.csv",
    log:
        f"{LOGS}/{{analysis}}/comparison.log",
    wildcard_constraints:
        analysis=studies.varied,
    priority: soonest
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10, mem_per_mb=50, minutes_per_mb=1),
    params:
        cases=studies.cases,
    script:
        "../scripts/comparison.py"


rule leave_one_out:
    """Fit an analysis's table without each of its samples in turn."""
    input:
        model=plan.compiled,
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        code=plan.code("leave_one_out", "prepare", "influence"),
    output:
        shifts="results/{analysis}/leave_one_out.csv",
    log:
        f"{LOGS}/{{analysis}}/leave_one_out.log",
    wildcard_constraints:
        analysis=plan.served_by("summarise"),
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        case=studies.main_case,
        settings=plan.setting("leave_one_out"),
        sampler=plan.setting("sampler"),
        seed=plan.seeds.leave_one_out,
    script:
        "../scripts/leave_one_out.py"


rule ensemble_part:
    """Fit each case to one survey of an ensemble, or run some members of a model's own."""
    input:
        unpack(studies.models),
        unpack(as_given(studies.part_files, local)),
        unpack(as_given(studies.selection_files, local)),
        code=studies.part_code,
    output:
        fits=f"{WORK}/fits/{{analysis}}/ensemble_{{part}}.json",
    log:
        f"{LOGS}/{{analysis}}/ensemble_{{part}}.log",
    wildcard_constraints:
        part=r"\d+",
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        part=studies.part,
        events=studies.event_sources,
    script:
        "../scripts/ensemble_part.py"


rule ensemble:
    """Tabulate the bias and coverage of an ensemble."""
    input:
        parts=studies.parts,
        code=plan.code("ensemble", "tabulate"),
    output:
        comparison="results/{analysis}/comparison.csv",
        surveys="results/{analysis}/surveys.csv",
    log:
        f"{LOGS}/{{analysis}}/comparison.log",
    wildcard_constraints:
        analysis=studies.repeated,
    priority: soonest
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        own_model=studies.own_model,
    script:
        "../scripts/ensemble.py"
