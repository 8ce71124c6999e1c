"""How often squads finds the optimum of the test functions of Vesselinov and Harp (2012).

As in section 6 of the paper, the bounds are ±100, the budget is 20,000 runs, and a trial succeeds
if every parameter of its best point is within 0.1 of the optimum. Runs are counted until the best
point first comes that close.
"""

import argparse
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

import ostrich_hpc

Vector = NDArray[np.float64]

BOUND, BUDGET, TOLERANCE = 100, 20_000, 0.1
TARGET = 4e-4  # no point outside the tolerance costs this little, so a trial can stop here


def rosenbrock(x: Vector) -> Vector:
    """The components of equations 9 and 10, as residuals."""
    return np.concatenate([1 - x[:-1], 10 * (x[1:] - x[:-1] ** 2)])


def griewank(x: Vector) -> Vector:
    """The components of equation 12, as residuals whose squares sum to equation 11."""
    ripple = 1 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()
    residuals: Vector = np.sqrt(x**2 / 4000 + ripple / len(x))
    return residuals


@dataclass(frozen=True)
class Problem:
    residuals: Callable[[Vector], Vector]
    size: int
    optimum: float
    published: str = ""
    largest_shift: float = 0  # of the optimum, drawn for each trial and parameter


PROBLEMS = {
    **{f"rosenbrock-{size}": Problem(rosenbrock, size, 1, "100%") for size in (2, 5, 10)},
    "griewank-2": Problem(griewank, 2, 0, "100%"),
    "griewank-5": Problem(griewank, 5, 0, "80%"),
    "griewank-10": Problem(griewank, 10, 0, "100%"),
    **{f"off-centre-{size}": Problem(griewank, size, 0, largest_shift=80) for size in (2, 5, 10)},
}
FORMS: dict[str, Callable[[Vector], ArrayLike]] = {
    "residuals": lambda residuals: residuals,
    "cost": lambda residuals: residuals @ residuals,
}


def runs_to_success(problem: Problem, form: str, algorithm: str, seed: int) -> int | None:
    # A stream of its own, so that the shift has nothing to do with the search's first points.
    shift = problem.largest_shift * np.random.default_rng([seed, 1]).uniform(-1, 1, problem.size)
    result = ostrich_hpc.minimize(
        lambda x: FORMS[form](problem.residuals(x - shift)),
        [(-BOUND, BOUND)] * problem.size,
        algorithm,
        BUDGET,
        seed,
        options={"target": TARGET},
    )
    close = abs(result.history.x - shift - problem.optimum).max(axis=1) < TOLERANCE
    costs = result.history.objective
    if not close[costs.argmin()]:
        return None
    return int((close & (costs == np.minimum.accumulate(costs))).argmax()) + 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="with the seeds 1, 2 and so on")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    parser.add_argument("--algorithm", default="squads")
    arguments = parser.parse_args()

    print("| Problem | The function returns | Successes | Median runs | Squads in the paper |")
    print("|---|---|---|---|---|")
    for form in arguments.forms:
        for name in arguments.problems:
            problem, seeds = PROBLEMS[name], range(1, arguments.trials + 1)
            trials = [runs_to_success(problem, form, arguments.algorithm, seed) for seed in seeds]
            runs = [count for count in trials if count]
            median = f"{statistics.median(runs):,.0f}" if runs else ""
            rate = f"{len(runs)} of {len(trials)}"
            print(f"| {name} | {form} | {rate} | {median} | {problem.published} |", flush=True)


if __name__ == "__main__":
    main()
