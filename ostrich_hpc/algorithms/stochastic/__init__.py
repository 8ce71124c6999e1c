"""Global searches that draw one point after another."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.stochastic.dds import DDS

FAMILY: tuple[Algorithm, ...] = (DDS,)
