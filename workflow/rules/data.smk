# From pinned or local files to validated tables.


rule fetch:
    """Gather a dataset's public files, verified by checksum."""
    input:
        code=python_code("fetch"),
    output:
        folder=directory(f"{WORK}/fetched/{{dataset}}"),
    log:
        f"{LOGS}/_fetch/{{dataset}}.log",
    priority: soonest
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=500, runtime=30),
    params:
        files=plan.pinned,
    script:
        "../scripts/fetch.py"


rule fetch_collection:
    """Gather a public dataset of many files, verified by checksum."""
    input:
        checksums=RESOURCES / "checksums" / "{dataset}.sha256",
        code=python_code("fetch_collection"),
    output:
        folder=directory(f"{WORK}/collections/{{dataset}}"),
    log:
        f"{LOGS}/_fetch/{{dataset}}.log",
    priority: soonest
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=500, runtime=30),
    params:
        collection=plan.collection,
    script:
        "../scripts/fetch_collection.py"


rule simulate:
    """Simulate a dataset with a known truth."""
    input:
        unpack(as_given(plan.simulator_files, local)),
        code=plan.simulator_code,
    output:
        folder=directory(f"{WORK}/simulated/{{simulator}}/{{dataset}}"),
    log:
        f"{LOGS}/_simulate_{{simulator}}/{{dataset}}.log",
    wildcard_constraints:
        simulator=NAME,
    priority: soonest
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    params:
        settings=plan.simulation,
        seed=plan.simulation_seed,
    script:
        "../scripts/simulate.py"


rule table:
    """Read, cut, repair and merge an analysis's rows."""
    input:
        unpack(as_given(plan.dataset_files, local)),
        code=python_code("table"),
    output:
        table=f"{WORK}/fits/{{analysis}}/table.npz",
    log:
        f"{LOGS}/{{analysis}}/table.log",
    wildcard_constraints:
        analysis=plan.served_by("table"),
    priority: soonest
    group:
        "before_fit"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10, mem_per_mb=20),
    params:
        source=plan.source,
        cuts=plan.cuts,
        blinded=plan.blinded,
        probes=plan.probes,
        calibrators=lambda wildcards: plan.analysis(wildcards).has_calibrators(),
        kind=lambda wildcards: plan.analysis(wildcards).table,
    script:
        "../scripts/table.py"
