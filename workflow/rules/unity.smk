# UNITY's own rules. Its fits go through those of fit.smk.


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
