"""Asynchronous parallel particle swarm (Venter and Sobieszczanski-Sobieski, 2006)."""

from dataclasses import replace

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.populations.particle_swarm import (
    PARTICLE_SWARM,
    SWARM_DEFAULTS,
    SWARM_KEYS,
    SWARM_METRICS,
    Particle,
    SwarmOptions,
    new_swarm,
)
from ostrich_hpc.algorithms.search import Search
from ostrich_hpc.problem.trial import Trial


async def appso(search: Search, options: SwarmOptions) -> None:
    """Particles queue for the workers, and each moves at its turn, by what is known then.

    A generation is only a count: as many results as there are particles.
    """
    generations, swarm = new_swarm(search, options)
    landed: list[Trial] = []

    async def keep_flying(particle: Particle) -> None:
        async for _ in generations.search.free_workers():
            if not generations.go_on:
                return
            trial = await particle.fly()
            particle.land(trial)
            landed.append(trial)
            if len(landed) == len(swarm):
                generations.close(landed)
                landed.clear()

    await search.gather(keep_flying(particle) for particle in swarm)
    generations.close(landed)


_TITLE = "Asynchronous Parallel Particle Swarm Optimization"

APPSO = Algorithm(
    name="appso",
    summary="A particle swarm in which none waits for another. Choose it when run times vary.",
    run=appso,
    options=SwarmOptions,
    parallel="a particle whenever a worker is free",
    citation="Venter and Sobieszczanski-Sobieski (2006)",
    default_budget=1000,
    order_matters=True,
    classic=replace(
        PARTICLE_SWARM.classic,
        title=_TITLE,
        program_types={"APPSO": ("APPSO",)},
        keys=SWARM_KEYS,
        defaults=SWARM_DEFAULTS,
        metrics=f"Algorithm               : {_TITLE}\n{SWARM_METRICS}",
    ),
)
