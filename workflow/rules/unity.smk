# UNITY's own rules. An analysis's main fit goes through those of fit.smk.


rule simulate_unity:
    """Simulate a survey as in Sec. 3 of the paper."""
    input:
        code=python_code("simulate_unity"),
    output:
        folder=directory(f"{WORK}/simulated/unity/{{dataset}}"),
    log:
        f"{LOGS}/_simulate_unity/{{dataset}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=1000, runtime=10),
    params:
        survey=plan.simulation,
        seed=plan.seed("simulate"),
    script:
        "../scripts/simulate_unity.py"


rule unity_variant:
    """Fit an analysis's table again, with some settings changed."""
    input:
        unpack(unity.models),
        unpack(as_given(unity.selection_files, local)),
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        code=python_code("unity_variant"),
    output:
        posterior="results/{analysis}/variants/{variant}.nc",
    log:
        f"{LOGS}/{{analysis}}/variant_{{variant}}.log",
    wildcard_constraints:
        analysis=unity.varied,
        variant=NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=20),
    params:
        engine=plan.engine,
        cases=unity.cases,
        events=unity.event_sources,
        sampler=plan.setting("sampler"),
        seed=plan.seed("variant"),
    script:
        "../scripts/unity_variant.py"


rule unity_comparison:
    """Tabulate an analysis's variants."""
    input:
        posteriors=plan.posteriors,
        code=python_code("unity_comparison"),
    output:
        comparison="results/{analysis}/comparison.csv",
    log:
        f"{LOGS}/{{analysis}}/comparison.log",
    wildcard_constraints:
        analysis=unity.varied,
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/unity_comparison.py"


rule unity_survey:
    """Simulate one survey of an ensemble, and fit each case to it."""
    input:
        unpack(unity.models),
        unpack(as_given(unity.selection_files, local)),
        code=python_code("unity_survey"),
    output:
        fits=f"{WORK}/fits/{{analysis}}/survey_{{survey}}.json",
    log:
        f"{LOGS}/{{analysis}}/survey_{{survey}}.log",
    wildcard_constraints:
        analysis=unity.repeated,
        survey=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240),
    params:
        engine=plan.engine,
        cases=unity.cases,
        events=unity.event_sources,
        sampler=plan.setting("sampler"),
        survey=plan.simulation,
        cuts=plan.setting("cuts"),
        seed=plan.seed("survey"),
    script:
        "../scripts/unity_survey.py"


rule unity_ensemble:
    """Tabulate the bias and coverage of an ensemble."""
    input:
        surveys=unity.surveys,
        code=python_code("unity_ensemble"),
    output:
        comparison="results/{analysis}/comparison.csv",
        surveys="results/{analysis}/surveys.csv",
    log:
        f"{LOGS}/{{analysis}}/comparison.log",
    wildcard_constraints:
        analysis=unity.repeated,
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/unity_ensemble.py"
