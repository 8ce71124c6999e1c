"""A Gaussian process with a Matérn 5/2 kernel and a length for each axis (Rasmussen and Williams).

Its costs are standardised, and its points are offsets from the best run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ostrich_hpc.problem.space import Matrix, Vector

_LIKENESS = 1.5  # the prior variance of the lengths' logarithms about their mean
_FITTING_STEPS, _DESCENT_STEPS = 8, 15


def first_settings(size: int) -> Vector:
    """The logarithms of the lengths, and then of the noise's share of the variance."""
    return np.append(np.zeros(size), -6.0)


class GaussianProcess:
    def __init__(self, points: Matrix, costs: Vector, settings: Vector) -> None:
        from scipy import linalg  # slow to import

        self._scale = np.exp(-settings[:-1])
        self._nodes, self._noise = points * self._scale, math.exp(settings[-1])
        covariance, self._decline = self._kernel(self._nodes)
        self._root = np.linalg.cholesky(covariance + self._noise * np.eye(len(costs)))
        self._weights = linalg.cho_solve((self._root, True), costs, check_finite=False)
        self._variance = costs @ self._weights / len(costs)

    def optimistic(self, points: Matrix, boldness: float) -> Vector:
        """The expected cost, less `boldness` standard deviations."""
        from scipy import linalg

        across = self._kernel(points * self._scale)[0]
        known = linalg.solve_triangular(self._root, across.T, lower=True, check_finite=False)
        deviations = np.sqrt(self._variance * (2 - np.square(known).sum(axis=0)).clip(min=0))
        return np.asarray(across @ self._weights - boldness * deviations)

    def lowest(self, lower: Vector, upper: Vector) -> Vector:
        """Downhill on the expected cost, from the origin and within a box."""

        def expected(point: Vector) -> tuple[float, Vector]:
            across, decline = self._kernel(point[np.newaxis] * self._scale)
            slopes = (decline[0] * self._weights) @ (self._nodes - point * self._scale)
            return across[0] @ self._weights, slopes * self._scale

        return _downhill(expected, 0 * lower, np.column_stack([lower, upper]), _DESCENT_STEPS)

    def surprise(self) -> tuple[float, Vector]:
        """Minus the log-likelihood of the costs, and its slopes by the settings."""
        from scipy import linalg

        nodes, count = self._nodes, len(self._nodes)
        inverse = linalg.cho_solve((self._root, True), np.eye(count), check_finite=False)
        misfit = inverse - np.outer(self._weights, self._weights) / self._variance
        pulls = misfit * self._decline
        by_length = np.square(nodes).T @ pulls.sum(axis=1) - (pulls @ nodes * nodes).sum(axis=0)
        value = count / 2 * math.log(self._variance) + np.log(np.diag(self._root)).sum()
        return value, np.append(by_length, misfit.trace() * self._noise / 2)

    def _kernel(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """With a constant for the unknown mean; and minus its slope, divided by the distance."""
        from scipy.spatial.distance import cdist

        apart = math.sqrt(5) * cdist(points, self._nodes)
        fading = np.exp(-apart)
        return 1 + (1 + apart + apart**2 / 3) * fading, 5 / 3 * (1 + apart) * fading


def refitted(points: Matrix, costs: Vector, settings: Vector) -> Vector:
    """A few steps towards the likeliest settings. They are taken again as runs come in."""

    def surprise(trial: Vector) -> tuple[float, Vector]:
        value, slopes = GaussianProcess(points, costs, trial).surprise()
        unlike = np.append(trial[:-1] - trial[:-1].mean(), 0)
        return value + unlike @ unlike / _LIKENESS / 2, slopes + unlike / _LIKENESS

    box = np.array([(-12.0, 3.0)] * points.shape[1] + [(-14.0, 0.0)])
    return _downhill(surprise, settings, box, _FITTING_STEPS)


def _downhill(
    function: Callable[[Any], tuple[float, Vector]], start: Vector, box: Matrix, steps: int
) -> Vector:
    from scipy.optimize import fmin_l_bfgs_b

    return np.asarray(fmin_l_bfgs_b(function, start, bounds=box.tolist(), maxfun=steps)[0])
