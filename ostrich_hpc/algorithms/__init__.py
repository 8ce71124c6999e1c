"""The searches. Each is a coroutine that awaits model runs and does no I/O."""

from ostrich_hpc.algorithms import least_squares, local, populations, squads, stochastic
from ostrich_hpc.algorithms.auto import AUTO
from ostrich_hpc.algorithms.evaluate import EVALUATE

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        AUTO,
        *stochastic.FAMILY,
        *populations.FAMILY,
        *squads.FAMILY,
        *least_squares.FAMILY,
        *local.FAMILY,
        EVALUATE,
    )
}
