"""Searches for the trade-off between several objectives."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.fronts.nsga2 import NSGA2
from ostrich_hpc.algorithms.fronts.padds import PADDS
from ostrich_hpc.algorithms.fronts.smooth import SMOOTH

FAMILY: tuple[Algorithm, ...] = (PADDS, NSGA2, SMOOTH)
