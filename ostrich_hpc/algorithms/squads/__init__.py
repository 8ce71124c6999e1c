"""The adaptive swarm TRIBES, and squads, which adds Levenberg-Marquardt to it."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.squads.squads import SQUADS
from ostrich_hpc.algorithms.squads.tribes import TRIBES

FAMILY: tuple[Algorithm, ...] = (SQUADS, TRIBES)
