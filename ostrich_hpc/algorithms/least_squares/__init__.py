"""Methods that work from the derivatives of the residuals."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.least_squares.levenberg_marquardt import LEVENBERG_MARQUARDT

FAMILY: tuple[Algorithm, ...] = (LEVENBERG_MARQUARDT,)
