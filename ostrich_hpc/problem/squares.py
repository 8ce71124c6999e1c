"""Any sum of the built-in metrics, as a sum of squares that has its slope at one simulation.

That is iteratively reweighted least squares, and lets Gauss-Newton steps work for KGE too.
"""

import math

import numpy as np

from ostrich_hpc.problem.metrics import spread
from ostrich_hpc.problem.objective import Fit, Objective
from ostrich_hpc.problem.space import Vector

_LEAST_ERROR = 0.3  # of the mean absolute one: below this, an error counts as its square
_LEAST_BIAS = 0.3  # in percent, likewise
_LEAST_UNLIKE = 0.01  # of 1 - r, whose slope would vanish beside the others near a perfect fit


class Squares:
    def __init__(self, objective: Objective) -> None:
        self._fits = [term for term in objective.terms if term.weight and isinstance(term, Fit)]
        self._ends: list[int] = []

    @staticmethod
    def can_describe(objective: Objective) -> bool:
        counted = (term for term in objective.terms if term.weight)
        return not objective.constraints and all(isinstance(term, Fit) for term in counted)

    def errors(self, simulated: Vector) -> Vector:
        """Smooth in the simulation, and all zero for a perfect one."""
        parts = [_errors(fit.name, *fit.compared(simulated)) for fit in self._fits]
        self._ends = np.cumsum([len(part) for part in parts[:-1]], dtype=int).tolist()
        return np.concatenate(parts)

    def weights(self, errors: Vector) -> Vector:
        """What to multiply errors by, for simulations near the one that has these."""
        pairs = zip(self._fits, np.split(errors, self._ends), strict=True)
        return np.concatenate([np.sqrt(f.weight * _squared_weights(f.name, e)) for f, e in pairs])


def _errors(metric: str, observed: Vector, simulated: Vector) -> Vector:
    if metric == "bias":
        return np.array([100 * (simulated - observed).sum() / abs(observed.sum())])
    if metric == "kge":  # the squares of the third part sum to 1 - r
        sizes = [math.sqrt(spread(side)) for side in (simulated, observed)]
        ratios = [sizes[0] / sizes[1] - 1, simulated.mean() / observed.mean() - 1]
        shapes = (simulated - simulated.mean()) / (sizes[0] or 1) - (
            observed - observed.mean()
        ) / sizes[1]
        return np.concatenate([ratios, shapes / math.sqrt(2)])
    count = len(observed)
    divisors = {"nse": math.sqrt(spread(observed)), "rmse": math.sqrt(count), "mae": count}
    return (simulated - observed) / divisors.get(metric, 1)


def _squared_weights(metric: str, errors: Vector) -> Vector:
    if metric == "kge":
        unlike = float(np.square(errors[2:]).sum())
        loss = math.hypot(*errors[:2], unlike) + 1e-100
        return np.append(
            [0.5 / loss] * 2, np.full(len(errors) - 2, max(unlike, _LEAST_UNLIKE) / loss)
        )
    if metric in ("sse", "nse"):
        return np.ones(len(errors))
    sizes = np.full(len(errors), np.linalg.norm(errors)) if metric == "rmse" else np.abs(errors)
    least = _LEAST_BIAS if metric == "bias" else _LEAST_ERROR * sizes.mean() + 1e-100
    return np.asarray(0.5 / np.maximum(sizes, least))
