"""Hypervolumes on ZDT1 to ZDT3, beside those of pymoo's NSGA-II at the same budget."""

import argparse

import moocore
import numpy as np
from pymoo import optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.problems import get_problem

from ostrich_hpc import minimize
from ostrich_hpc.problem.space import Matrix

REFERENCE = [1.1, 1.1]


def ours(name: str, algorithm: str, budget: int, seed: int) -> Matrix:
    problem = get_problem(name)
    bounds = [(0, 1)] * problem.n_var
    front = minimize(problem.evaluate, bounds, algorithm, budget, seed, objectives=2).front
    assert front
    return front.objectives


def theirs(name: str, budget: int, seed: int) -> Matrix:
    """Of every run, as ours is, and not only of the last population."""
    runs = []
    evaluator = Evaluator(callback=lambda population: runs.append(population.get("F")))
    method = NSGA2(pop_size=50, evaluator=evaluator)
    optimize.minimize(get_problem(name), method, ("n_eval", budget), seed=seed)
    return np.vstack(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", type=int, nargs="+", default=[2000, 10_000])
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    print("| | Runs | padds | nsga2 | pymoo |\n|---|---|---|---|---|")
    for name in ("zdt1", "zdt2", "zdt3"):
        for budget in given.budgets:
            fronts = (
                [
                    ours(name, "padds", budget, s),
                    ours(name, "nsga2", budget, s),
                    theirs(name, budget, s),
                ]
                for s in range(1, 1 + given.seeds)
            )
            volumes = [[moocore.hypervolume(f, ref=REFERENCE) for f in three] for three in fronts]
            cells = " | ".join(f"{volume:.3f}" for volume in np.median(volumes, axis=0))
            print(f"| {name.upper()} | {budget:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
