# BEAMS's own rules. An analysis's main fit goes through those of fit.smk.


rule simulate_beams:
    """Simulate the toy model (2007) or the survey (2012)."""
    input:
        code=python_code("simulate_beams"),
    output:
        folder=directory(f"{WORK}/simulated/{{simulator}}/{{dataset}}"),
    log:
        f"{LOGS}/_simulate_{{simulator}}/{{dataset}}.log",
    wildcard_constraints:
        simulator="beams|beams_toy",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        settings=plan.simulation,
        seed=plan.seed("simulate"),
    script:
        "../scripts/simulate_beams.py"


rule beams_variant:
    """Fit an analysis's table again, with some options changed."""
    input:
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        model=plan.compiled,
        code=python_code("beams_variant"),
    output:
        posterior="results/{analysis}/variants/{variant}.nc",
    log:
        f"{LOGS}/{{analysis}}/variant_{{variant}}.log",
    wildcard_constraints:
        analysis=beams.analyses,
        variant=NAME,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=4000, runtime=240, mem_per_mb=50, minutes_per_mb=2),
    params:
        engine=plan.engine,
        options=beams.variant,
        sampler=plan.setting("sampler"),
        seed=plan.seed("variant"),
    script:
        "../scripts/beams_variant.py"


rule beams_ensemble:
    """Fit some draws of the toy ensemble."""
    input:
        model=plan.compiled,
        code=python_code("beams_ensemble"),
    output:
        fits=f"{WORK}/fits/{{analysis}}/ensemble_{{part}}.json",
    log:
        f"{LOGS}/{{analysis}}/ensemble_{{part}}.log",
    wildcard_constraints:
        part=r"\d+",
    group:
        "repeats"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=1000, runtime=120),
    params:
        engine=plan.engine,
        toy=plan.simulation,
        options=plan.setting("options"),
        ensemble=plan.setting("ensemble"),
        draws=beams.draws,
        seed=plan.analysis_seed("ensemble"),
    script:
        "../scripts/beams_ensemble.py"


rule beams_comparison:
    """Tabulate an analysis's variants, or its ensemble."""
    input:
        table=f"{WORK}/fits/{{analysis}}/table.npz",
        posteriors=plan.posteriors,
        parts=beams.ensemble_parts,
        code=python_code("beams_comparison"),
    output:
        comparison="results/{analysis}/comparison.csv",
    log:
        f"{LOGS}/{{analysis}}/comparison.log",
    wildcard_constraints:
        analysis=beams.analyses,
    group:
        "after_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        fits=beams.fits,
    script:
        "../scripts/beams_comparison.py"
