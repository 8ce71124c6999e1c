"""Dynamically dimensioned search (Tolson and Shoemaker, 2007), in its asynchronous form."""

import math

import numpy as np
from pydantic import Field

from ostrich_hpc.algorithms.declaration import Algorithm, Classic, Options
from ostrich_hpc.algorithms.search import Search
from ostrich_hpc.problem.space import Space, Vector


class DdsOptions(Options):
    radius: float = Field(default=0.2, gt=0, le=1)
    """Standard deviation of a step, as a share of the parameter's range."""


async def dds(search: Search, options: DdsOptions) -> None:
    """Give each free worker a perturbation of the best point, in ever fewer dimensions."""
    budget = search.remaining
    samples = max(5, int(budget) // 200)
    if search.given or samples >= budget:
        samples = 1
    starts = search.starts(max(samples, search.workers))
    # In parallel, the first two rounds of proposals are made before much is known.
    lead = max(samples, 2 * search.workers) if search.workers > 1 else samples

    async for _ in search.free_workers():
        if (start := next(starts, None)) is not None:
            search.submit(start)
        elif not search.has_best:
            search.submit(search.space.random(search.rng))
        else:
            step = max(1, budget - search.remaining + 1 - lead)
            share = 1 - math.log(step) / math.log(max(2, budget - lead))
            x = perturb(search.best.x, share, options.radius, search.space, search.rng)
            search.submit(x, movable=True, rival=search.best)


def perturb(
    x: Vector, share: float, radius: float, space: Space, rng: np.random.Generator
) -> Vector:
    """Move each coordinate with probability `share`, and always at least one."""
    chosen = rng.random(space.size) < share
    if not chosen.any():
        chosen[rng.integers(space.size)] = True
    moved = reflect(x + radius * space.range * rng.standard_normal(space.size), space)
    if space.has_discrete:
        moved = np.where(space.discrete, _discrete_move(x, moved, radius, space, rng), moved)
    return np.where(chosen, moved, x)


def reflect(x: Vector, space: Space) -> Vector:
    """Mirror an overshoot at its bound. If the image is outside too, stop at that bound."""
    inside = np.minimum(np.maximum(x, space.lower), space.upper)
    image = 2 * inside - x
    return np.where((image < space.lower) | (image > space.upper), inside, image)


def _discrete_move(
    x: Vector, gaussian: Vector, radius: float, space: Space, rng: np.random.Generator
) -> Vector:
    """Integers take a uniform step and choices the Gaussian one, of at least one unit."""
    uniform = radius * space.range * rng.uniform(-1, 1, space.size)
    step = np.where(space.integer, uniform, gaussian - x)
    direction = np.where(step < 0, -1.0, 1.0)
    moved = x + direction * np.maximum(1, np.rint(np.abs(step)))
    return np.where((moved < space.lower) | (moved > space.upper), x - direction, moved)


_GROUPS = ("DDSAlg", "DDS")
_PARALLEL_GROUPS = ("ParallelDDSAlg", "ParallelDDS", "ParaDDSAlg", "ParaDDS", *_GROUPS)

DDS = Algorithm(
    name="dds",
    summary="A global search that needs no tuning, for any kind of parameter and objective.",
    run=dds,
    options=DdsOptions,
    parallel="a new point whenever a worker is free",
    default_budget=1000,
    order_matters=True,
    classic=Classic(
        title="Dynamically Dimensioned Search Algorithm (DDS)",
        program_types={"DDS": _GROUPS, "ParallelDDS": _PARALLEL_GROUPS},
        keys={"PerturbationValue": "radius", "MaxIterations": "budget"},
        flags={
            "UseInitialParamValues": ("use_start", True),
            "UseRandomParamValues": ("use_start", False),
        },
        idle_keys={
            "UseOpt": "standard",
            "AlphaValue": None,
            "BetaValue": None,
            "EnableDebugging": None,
        },
        defaults={"budget": 100, "use_start": False},
        metrics="Algorithm               : Dynamically-Dimensioned Search Algorithm (DDS)\n"
        "Desired Convergence Val : N/A\n"
        "Actual Convergence Val  : N/A\n"
        "Max Generations         : {budget}\n"
        "Actual Generations      : {spent}\n"
        "Peterbation Value       : {radius:f}",  # as OSTRICH spells it
    ),
)
