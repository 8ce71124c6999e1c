"""Methods that work from the derivatives of the residuals, and those that only report them."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.least_squares.derivative_reports import GRADIENT, HESSIAN, JACOBIAN
from ostrich_hpc.algorithms.least_squares.levenberg_marquardt import LEVENBERG_MARQUARDT
from ostrich_hpc.algorithms.least_squares.multi_start import MULTI_START_LM
from ostrich_hpc.algorithms.least_squares.statistics import STATISTICS

FAMILY: tuple[Algorithm, ...] = (
    LEVENBERG_MARQUARDT,
    MULTI_START_LM,
    STATISTICS,
    JACOBIAN,
    HESSIAN,
    GRADIENT,
)
