"""The searches. Each is a coroutine that awaits model runs and does no I/O."""

from ostrich_hpc.algorithms import (
    fronts,
    least_squares,
    local,
    populations,
    sensitivity,
    squads,
    stochastic,
    surrogates,
    uncertainty,
)
from ostrich_hpc.algorithms.auto import AUTO
from ostrich_hpc.algorithms.evaluate import EVALUATE

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        AUTO,
        *surrogates.FAMILY,
        *stochastic.FAMILY,
        *populations.FAMILY,
        *squads.FAMILY,
        *least_squares.FAMILY,
        *local.FAMILY,
        *fronts.FAMILY,
        *uncertainty.FAMILY,
        *sensitivity.FAMILY,
        EVALUATE,
    )
}
