"""Global searches that evolve a population."""

from ostrich_hpc.algorithms.declaration import Algorithm

FAMILY: tuple[Algorithm, ...] = ()
