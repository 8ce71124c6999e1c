"""Designs that cover the space: plain ensembles, and those that show which parameters matter."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.sensitivity.ensembles import LATIN_HYPERCUBE, SOBOL_SEQUENCE
from ostrich_hpc.algorithms.sensitivity.morris import MORRIS
from ostrich_hpc.algorithms.sensitivity.sobol import SOBOL
from ostrich_hpc.algorithms.sensitivity.vars import VARS

FAMILY: tuple[Algorithm, ...] = (MORRIS, SOBOL, VARS, LATIN_HYPERCUBE, SOBOL_SEQUENCE)
