"""OSTRICH's SMOOTH: uniform random points, as a baseline for the searches for a front."""

from pydantic import Field

from ostrich_hpc.algorithms.declaration import Algorithm, Classic, Options
from ostrich_hpc.algorithms.search import Search


class SmoothOptions(Options):
    samples: int = Field(default=20, ge=1)
    """The points of an iteration."""
    iterations: int | None = Field(default=None, ge=1)
    """By default, as many as the budget allows."""

    def planned_runs(self, size: int) -> int | None:
        return self.iterations and self.iterations * self.samples


async def smooth(search: Search, options: SmoothOptions) -> None:
    count = min(options.planned_runs(search.space.size) or search.remaining, search.remaining)
    async for _ in search.stream(search.starts(len(search.given) + int(count))):
        pass  # the front is a view of the log


_TITLE = "SMOOTH - Simple Multi-Objective Optimization Test Heuristic"

SMOOTH = Algorithm(
    name="smooth",
    summary="The front of uniform random points. A baseline for the others.",
    run=smooth,
    options=SmoothOptions,
    parallel="all the points",
    kind="front",
    default_budget=1000,
    classic=Classic(
        title=_TITLE,
        program_types={"SMOOTH": ("SMOOTH",)},
        keys={"SamplesPerIter": "samples", "NumIterations": "iterations"},
        idle_keys={"ConvergenceVal": None},
        defaults={"iterations": 50, "use_start": False},
        record_header=("gen   ", "Convergence Value"),
        metrics=f"Algorithm               : {_TITLE}\n"
        "Max Iterations          : {iterations}\n"
        "Samples per Iteration   : {samples}\n"
        "Non-Dominated Solutions : {on_front}\n"
        "Dominated Solutions     : {dominated}",
    ),
)
