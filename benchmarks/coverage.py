"""How often 95% intervals hold the truth, for a decay curve fitted to 12 noisy points."""

import argparse

import numpy as np

from ostrich_hpc import minimize
from ostrich_hpc.problem.space import Mask

TRUTH, TIMES = np.array([3, 0.8]), np.linspace(0, 3, 12)
BOUNDS = [(2.4, 3.6), (0.5, 1.1)]


def covers(algorithm: str, seed: int) -> Mask:
    data = TRUTH[0] * np.exp(-TRUTH[1] * TIMES) + np.random.default_rng(seed).normal(0, 0.1, 12)
    is_linear = algorithm == "levenberg-marquardt"
    result = minimize(
        lambda x: data - x[0] * np.exp(-x[1] * TIMES),
        BOUNDS,
        algorithm,
        3000,
        seed,
        statistics=is_linear,
    )
    if is_linear:
        lower, upper = result.findings["statistics/interval"].T
    else:
        draws = result.history.x[result.findings["sample/run"] - 1]
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return (lower < TRUTH) & (upper > TRUTH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument(
        "algorithms", nargs="*", default=["levenberg-marquardt", "de-mc", "metropolis", "rejection"]
    )
    given = parser.parse_args()
    seeds = range(given.data_sets)
    for algorithm in given.algorithms:
        print(
            f"{algorithm}: {np.mean([covers(algorithm, seed) for seed in seeds]):.1%}", flush=True
        )


if __name__ == "__main__":
    main()
