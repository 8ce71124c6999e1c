"""Run the model at listed points."""

import numpy as np
from pydantic import Field

from ostrich_hpc.algorithms.declaration import Algorithm, Classic, Options
from ostrich_hpc.algorithms.search import Search

_RUNS_PER_NOTE = 10


class EvaluateOptions(Options):
    bounds_penalty: float = Field(default=1.0, ge=0)
    """A point outside the bounds is run at the nearest one inside, a distance v away, and its
    cost F grows by bounds_penalty * v * max(1, F)."""


async def evaluate(search: Search, options: EvaluateOptions) -> None:
    space = search.space
    pending = []
    for x in search.given:
        if search.remaining < 1:
            break
        distance = float(np.abs(x - np.clip(x, space.lower, space.upper)).sum())
        pending.append(search.submit(x, surcharge=options.bounds_penalty * distance))
    for count, future in enumerate(pending, start=1):
        await future
        if search.has_best and (count % _RUNS_PER_NOTE == 0 or count == len(pending)):
            search.note_iteration(count, search.best, 100 * count / len(pending))


EVALUATE = Algorithm(
    name="evaluate",
    summary="Runs the model at the listed points, or once at the start values.",
    run=evaluate,
    options=EvaluateOptions,
    parallel="all the points",
    kind="points",
    classic=Classic(
        title="Model Evaluations",
        program_types={"ModelEvaluation": ()},
        record_header=("iter   best value     ", "Percent Complete"),
        notes_iterations=True,
    ),
)
