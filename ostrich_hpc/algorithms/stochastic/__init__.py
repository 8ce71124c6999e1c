"""Global searches that draw one point after another."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.stochastic.annealing import ANNEALING
from ostrich_hpc.algorithms.stochastic.beers import BEERS
from ostrich_hpc.algorithms.stochastic.big_bang import BIG_BANG
from ostrich_hpc.algorithms.stochastic.dds import DDS
from ostrich_hpc.algorithms.stochastic.discrete_annealing import DISCRETE_ANNEALING
from ostrich_hpc.algorithms.stochastic.discrete_dds import DISCRETE_DDS
from ostrich_hpc.algorithms.stochastic.vanderbilt_annealing import VANDERBILT_ANNEALING

FAMILY: tuple[Algorithm, ...] = (
    DDS,
    DISCRETE_DDS,
    ANNEALING,
    DISCRETE_ANNEALING,
    VANDERBILT_ANNEALING,
    BEERS,
    BIG_BANG,
)
