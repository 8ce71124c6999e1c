"""The adaptive swarm TRIBES, and squads, which adds Levenberg-Marquardt to it."""

from ostrich_hpc.algorithms.declaration import Algorithm

FAMILY: tuple[Algorithm, ...] = ()
