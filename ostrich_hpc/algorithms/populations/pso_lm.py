"""A particle swarm whose best point Levenberg-Marquardt polishes (Katare et al., 2004)."""

import math
from dataclasses import replace

from pydantic import Field

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.least_squares.levenberg_marquardt import (
    LEVENBERG_MARQUARDT,
    LevenbergMarquardtOptions,
    levenberg_marquardt,
)
from ostrich_hpc.algorithms.populations.particle_swarm import (
    PARTICLE_SWARM,
    SWARM_METRICS,
    SwarmOptions,
    particle_swarm,
)
from ostrich_hpc.algorithms.search import Search

_USUAL_LAMBDAS = 3  # in an iteration; only for the estimate of runs


class PsoLmOptions(LevenbergMarquardtOptions, SwarmOptions):
    swarm_share: float = Field(default=0.7, gt=0, lt=1)
    """The swarm's share of the budget, unless its `generations` are given and fit within it."""

    @property
    def swarm(self) -> SwarmOptions:
        return SwarmOptions(**self.model_dump(include=set(SwarmOptions.model_fields)))

    def planned_runs(self, size: int) -> int | None:
        flights = self.swarm.planned_runs(size)
        return flights and flights + 1 + self.max_iterations * (size + _USUAL_LAMBDAS)


async def pso_lm(search: Search, options: PsoLmOptions) -> None:
    search.can_use_at_most(options.population)
    flights: float = options.swarm.planned_runs(search.space.size) or math.inf
    if search.remaining <= flights and search.remaining < math.inf:
        flights = math.ceil(options.swarm_share * search.remaining)
    # One more run of the best point is cheaper than keeping the residuals of every particle.
    swarm = search.spawn(flights, needs_residuals=False)
    await particle_swarm(swarm, options.swarm)
    if swarm.has_best:
        await levenberg_marquardt(search.spawn(start=swarm.best.x, branch=1), options)


_SWARM, _POLISH = PARTICLE_SWARM.classic, LEVENBERG_MARQUARDT.classic
_TITLE = "Particle Swarm Optimization with Levenberg-Marquardt"

PSO_LM = Algorithm(
    name="pso-lm",
    summary="Least squares with many minima: a swarm finds the basin, and derivatives its bottom.",
    run=pso_lm,
    options=PsoLmOptions,
    parallel="the particles of a generation, then the runs of each Jacobian",
    citation="Katare, Kalos and West (2004)",
    default_budget=1000,
    residuals="needed",
    classic=replace(
        _SWARM,
        title=_TITLE,
        program_types={"PSO-GML": ("ParticleSwarm",), "PSO-LevMar": ("ParticleSwarm",)},
        more_groups={"LevMar": _POLISH.keys},
        words={**_SWARM.words, **_POLISH.words},
        defaults={**_SWARM.defaults, **_POLISH.defaults},
        iteration_limit=None,
        branch_tag=lambda branch: "_GML" if branch else "_PSO",
        metrics=f"Algorithm               : {_TITLE}\n{SWARM_METRICS}\n"
        "Max Iterations          : {max_iterations}",
    ),
)
