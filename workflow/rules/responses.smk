# The tables of resources/calibration, made again from the public files. `make responses` keeps them.

from candlewick.photometry.salt import releases


rule responses:
    """Work out how a release's surveys respond to errors of calibration."""
    input:
        settings=releases.REGISTRY,
        collections=lambda wildcards: expand(
            f"{WORK}/collections/{{name}}",
            name=releases.releases()[wildcards.surface].collections(),
        ),
        code=python_code("responses"),
    output:
        table="results/_responses/{surface}.csv",
    log:
        f"{LOGS}/_responses/{{surface}}.log",
    localrule: True  # it downloads the covariance
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=10),
    script:
        "../scripts/responses.py"
