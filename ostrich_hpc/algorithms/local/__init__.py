"""Local searches that go along one line after another, and the grid."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.local.bisection import BISECTION
from ostrich_hpc.algorithms.local.brosen import BROSEN
from ostrich_hpc.algorithms.local.fletcher_reeves import FLETCHER_REEVES
from ostrich_hpc.algorithms.local.grid import GRID
from ostrich_hpc.algorithms.local.powell import POWELL
from ostrich_hpc.algorithms.local.steepest_descent import STEEPEST_DESCENT
from ostrich_hpc.algorithms.local.unimo import UNIMO

FAMILY: tuple[Algorithm, ...] = (
    POWELL,
    STEEPEST_DESCENT,
    FLETCHER_REEVES,
    BROSEN,
    UNIMO,
    BISECTION,
    GRID,
)
