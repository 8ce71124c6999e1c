"""Global searches that evolve a population."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.populations.appso import APPSO
from ostrich_hpc.algorithms.populations.binary_genetic import BINARY_GENETIC
from ostrich_hpc.algorithms.populations.cma_es import CMA_ES
from ostrich_hpc.algorithms.populations.genetic import GENETIC
from ostrich_hpc.algorithms.populations.particle_swarm import PARTICLE_SWARM
from ostrich_hpc.algorithms.populations.pso_lm import PSO_LM
from ostrich_hpc.algorithms.populations.sce import SCE

FAMILY: tuple[Algorithm, ...] = (
    PARTICLE_SWARM,
    APPSO,
    PSO_LM,
    GENETIC,
    BINARY_GENETIC,
    SCE,
    CMA_ES,
)
