"""Searches that choose each run with a cheap model of all the earlier ones."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.surrogates.of_cost import COST_SURROGATE
from ostrich_hpc.algorithms.surrogates.of_series import SERIES_SURROGATE

FAMILY: tuple[Algorithm, ...] = (SERIES_SURROGATE, COST_SURROGATE)
