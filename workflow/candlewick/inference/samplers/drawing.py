"""Turning a run of NUTS, or of trajectories of one length, into a chain."""

import time
from dataclasses import replace
from functools import reduce

import numpy as np

from candlewick.core import seeds
from candlewick.inference import packing
from candlewick.inference.engines.engine import STATISTICS, Loader, Model, Pointwise, Request
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.inference.samplers import hmc
from candlewick.inference.samplers.progress import OnProgress, silent
from candlewick.inference.samplers.record import Arrays, Chain, kept, sources

PIECES, SHORTEST_PIECE = 4, 100


def nuts(
    load_model: Loader,
    problem: Problem,
    fitted: Arrays,
    request: Request,
    on_progress: OnProgress = silent,
) -> Chain:
    """Draw in a few pieces, because the engines tell of their progress only by printing."""
    began, seed = time.perf_counter(), request.seed
    model = load_model({**problem.data, **fitted})
    count = int(np.clip(request.draws // SHORTEST_PIECE, 1, PIECES))
    pieces = []
    for index, rows in enumerate(np.array_split(np.arange(request.draws), count)):
        pieces.append(piece := _piece(model, problem, replace(request, draws=len(rows))))
        on_progress(request.warmup + len(rows))
        request = replace(
            request,
            seed=seeds.derive(seed, "piece", index),
            initial=piece.last,
            inv_metric=piece.tuning["inv_metric"],
            step_size=float(piece.statistics["step_size"][-1]),
            warmup=0,
        )
    return replace(
        reduce(Chain.followed_by, pieces),
        fitted_data=fitted,
        seed=seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )


def _piece(model: Model, problem: Problem, request: Request) -> Chain:
    result = model.sample(request, sources(problem) | {*problem.starts, *problem.per_object})
    found = result.variables
    return Chain(
        **kept(problem, found, result.statistics),
        moments={
            name: np.stack([found[name].mean(axis=0), np.square(found[name]).mean(axis=0)])
            for name in problem.per_object
        },
        last={
            name: np.array(found[name][-1] if np.size(value) else value)
            for name, value in request.initial.items()
        },
        tuning={"inv_metric": result.inv_metric},
        fitted_data={},
        seed=request.seed,
        seconds=0.0,
        versions={},
    )


def walk(
    model: Pointwise,
    problem: Problem,
    sampler: Sampler,
    start: hmc.State,
    seed: int,
    on_draws: OnProgress = silent,
) -> Chain:
    """Draw with trajectories of one length. Per-object variables are summed as they come."""
    began, names = time.perf_counter(), sources(problem)
    rows, moments = [], dict.fromkeys(problem.per_object, np.zeros(()))
    state, found = start, None
    steps = hmc.draw(model.density, start, sampler, sampler.draws, np.random.default_rng(seed))
    for moved, statistics in steps:
        if found is None or moved.position is not state.position:
            state, found = moved, model.variables(moved.position, {*names, *moments})
        rows.append({**{name: found[name] for name in names}, **statistics})
        moments = {k: v + np.stack([found[k], found[k] ** 2]) for k, v in moments.items()}
        on_draws(1)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Chain(
        **kept(problem, columns, {name: columns[name] for name in STATISTICS.values()}),
        moments={name: total / len(rows) for name, total in moments.items()},
        last={"packed": state.position},
        tuning={"factor": state.factor},
        fitted_data=packing.map_of(problem.data),
        seed=seed,
        seconds=time.perf_counter() - began,
        versions=model.versions(),
    )
