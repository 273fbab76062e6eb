# Simulation-based calibration. It is no part of the default target.


rule calibration_part:
    """Draw parameters from the priors, simulate, fit, and rank the truth."""
    input:
        model=calibrating.compiled,
        code=calibrating.part_code,
    output:
        ranks=f"{WORK}/calibration/{{model}}/{{part}}.json",
    log:
        f"{LOGS}/_calibration/{{model}}_{{part}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=120),
    params:
        engine=plan.engine,
        seeds=calibrating.seeds,
    script:
        "../scripts/calibration_part.py"


rule calibration:
    """Test whether the ranks are uniform, and draw them."""
    input:
        parts=calibrating.parts,
        code=calibrating.code("calibration", *calibrating.models),
    output:
        ranks=f"{CALIBRATION}/ranks.csv",
        parameters=f"{CALIBRATION}/parameters.csv",
        studies=f"{CALIBRATION}/studies.csv",
        figures=directory(f"{CALIBRATION}/figures"),
    log:
        f"{LOGS}/_calibration/tests.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        models=calibrating.models,
    script:
        "../scripts/calibration.py"
