"""`auto` beside its peers at an equal budget, on 16 workers, and against the clock."""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from methods import METHODS, Counted, best_so_far, ours
from problems import PROBLEMS, Problem

from ostrich_hpc.problem.space import Vector

# What the C++ program's DDS reaches in 1,000 runs.
TARGETS = {"Meuse, 1 - NSE": 0.06418, "Odet, 1 - NSE": 0.04803, "Durance, 1 - NSE": 0.1455}
PLOTTED = [*TARGETS, "Durance, 1 - KGE", "Rosenbrock", "BBOB 15: Rastrigin"]


def peers(budget: int, seeds: range, picture: Path) -> None:
    print(f"| | {' | '.join(METHODS)} |\n{'|---' * (len(METHODS) + 1)}|")
    curves: dict[str, dict[str, Vector]] = {}
    for name, make in PROBLEMS.items():
        problem = make()
        found = {m: [best_so_far(m, problem, budget, seed) for seed in seeds] for m in METHODS}
        curves[name] = {m: np.median(c, axis=0) for m, c in found.items() if c[0] is not None}
        ends = {method: float(f"{curve[-1]:.3g}") for method, curve in curves[name].items()}
        marked = {m: f"**{x:g}**" if x == min(ends.values()) else f"{x:g}" for m, x in ends.items()}
        print(
            f"| {name} | {' | '.join(marked.get(method, '') for method in METHODS)} |", flush=True
        )
    plot(curves, picture)


def plot(curves: dict[str, dict[str, Vector]], picture: Path) -> None:
    figure, panels = plt.subplots(2, 3, figsize=(11, 6.5), layout="constrained")
    colours = ["#0072b2", "#56b4e9", "#000000", *["#d55e00", "#009e73", "#cc79a7", "#e69f00"] * 2]
    for panel, name in zip(panels.flat, PLOTTED, strict=True):
        for method, curve in curves[name].items():
            place = list(METHODS).index(method)
            style = {"lw": 2.2} if place < 2 else {"lw": 1, "ls": "--" if place > 6 else "-"}
            panel.semilogy(
                1 + np.arange(len(curve)), curve, color=colours[place], label=method, **style
            )
        ends = [curve[-1] for curve in curves[name].values()]
        panel.set(title=name, xlabel="Model runs", ylim=(0.9 * min(ends), 2 * max(ends)))
    figure.supylabel("Best cost so far")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(picture, dpi=80)


def parallel(seeds: range) -> None:
    def time_to_reach(problem: Problem, target: float, workers: int, seed: int) -> float:
        rows = ours("auto", True, Counted(problem, 1000, seed), workers).rows
        ends = rows["started"] + rows["seconds"] - rows["started"].min()
        return ends[rows["cost"] <= target].min(initial=np.inf)

    for name, target in TARGETS.items():
        problem = PROBLEMS[name]()
        one, many = (
            np.median([time_to_reach(problem, target, w, s) for s in seeds]) for w in (1, 16)
        )
        print(
            f"{name}: {one:.0f} run times alone, {many:.1f} on 16 workers: {one / many:.1f} times",
            flush=True,
        )


def arithmetic() -> None:
    for size, count, budget in ((30, 2000, 1000), (500, 2000, 5000), (10, 100, 100_000)):
        mixing = np.random.default_rng(0).normal(size=(count, size)) / size**0.5
        problem = Problem(
            size, lambda u, a=mixing: np.sin(3 * a @ u), np.sin(mixing.sum(axis=1)) + 0.1
        )
        for sees_series in (True, False):
            begun = time.perf_counter()
            ours("auto", sees_series, Counted(problem, budget, 1))
            each = 1000 * (time.perf_counter() - begun) / budget
            seen = f"{count:,} observations" if sees_series else "the cost alone"
            print(f"{size} parameters, {seen}, {budget:,} runs: {each:.1f} ms a run", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peers", "parallel", "arithmetic"])
    parser.add_argument("--budget", type=int, default=300)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--picture", type=Path, default=Path(__file__).parents[2] / "docs/auto.png")
    given = parser.parse_args()
    seeds = range(1001, 1001 + given.seeds)
    if "peers" in given.parts:
        peers(given.budget, seeds, given.picture)
    if "parallel" in given.parts:
        parallel(seeds)
    if "arithmetic" in given.parts:
        arithmetic()


if __name__ == "__main__":
    main()
