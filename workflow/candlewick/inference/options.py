"""Settings of the sampler."""

from typing import Literal

from pydantic import Field

from candlewick.core.options import Options


class Sampler(Options):
    method: Literal["auto", "nuts", "laplace"] = "auto"
    """`auto` is NUTS, but for UNITY models, where one length of trajectory is faster.
    `laplace` gives importance-corrected Laplace draws, and falls back to NUTS."""
    chains: int = Field(4, ge=2)
    """Chains, one job each. R-hat needs at least two."""
    warmup: int = Field(300, ge=20)
    """Warm-up iterations of each chain."""
    draws: int = Field(500, ge=10)
    """Draws of each chain, and of each extension at most. If neither this nor `max_extensions`
    is given, `unity_dust` takes 250 and 7."""
    adapt_delta: float = Field(0.8, gt=0, lt=1)
    """Target acceptance rate."""
    max_treedepth: int = Field(10, ge=1, le=20)
    """A draw takes at most 2 to this power leapfrog steps."""
    max_extensions: int = Field(3, ge=0)
    """How often a fit that has not converged is extended."""
    condense: bool = True
    """Let a weighted part of a large catalogue stand for it in the chains of `unity_dust`."""
