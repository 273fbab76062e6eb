"""Keeping Snakemake's scheduler from taking a core for itself."""

from typing import Any

DEFAULT_LIMIT = (100, 1)  # jobs, in so many seconds


def lift_default_rate_limit(workflow: Any) -> None:
    """For a local run, which never nears that limit. One that the user has set stays.

    Under any limit, Snakemake 9.27 starts an endless one-second timer for each job that ends, and
    each tick checks the inputs of every waiting job. The cost grows with every job that is done.
    """
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and workflow.local_exec and (limiter.max_jobs, limiter.timespan) == DEFAULT_LIMIT:
        workflow.scheduler.job_rate_limiter = None
