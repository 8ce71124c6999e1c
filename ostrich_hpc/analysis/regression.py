"""Linear theory at a least-squares optimum (Draper and Smith, 1998; Hill and Tiedeman, 2007).

Equation numbers are those of the OSTRICH 1.6 manual.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ostrich_hpc.problem.space import Indices, Mask, Matrix, Vector

_ROUNDING = 1e-11  # a singular value this far below the largest is zero
_DOUBTFUL = 1e-2  # and one this far below may be no more than the error of the differences
_STEADY = 0.25  # the share by which a true one may change with the step
_INVOLVED = 0.03  # the least part that a parameter plays in a direction without curvature


@dataclass(frozen=True, eq=False)
class Regression:
    """`slopes` are those of the weighted simulated values, and `residuals` are weighted too.

    `witness` is the same Jacobian from other steps, which tells weak directions from noise.
    What the data cannot determine comes out as NaN.
    """

    slopes: Matrix
    residuals: Vector
    witness: Matrix | None = None

    @cached_property
    def _norms(self) -> Vector:
        norms = np.hypot.reduce(self.slopes, axis=0, initial=0)
        return np.where(norms > 0, norms, 1)

    @cached_property
    def _decomposition(self) -> tuple[Matrix, Vector, Matrix]:
        """Of the Jacobian with unit columns, in the directions that the data determine."""
        left, singular, right = np.linalg.svd(self.slopes / self._norms, full_matrices=False)
        kept = singular > _ROUNDING * singular[0]
        if self.witness is not None:
            again = (left * (self.witness / self._norms @ right.T)).sum(axis=0)
            is_steady = np.abs(again - singular) < _STEADY * singular
            kept &= is_steady | (singular > _DOUBTFUL * singular[0])
        return left[:, kept], singular[kept], right[kept]

    @property
    def needs_witness(self) -> bool:
        singular = self._decomposition[1]
        return bool(len(singular)) and bool(singular[-1] < _DOUBTFUL * singular[0])

    @property
    def rank(self) -> int:
        return len(self._decomposition[1])

    @property
    def freedom(self) -> int:
        return len(self.residuals) - self.rank

    @cached_property
    def variance(self) -> float:
        """Of the errors. As in iPEST, there is always one degree of freedom to divide by."""
        return float(np.square(self.residuals).sum()) / max(1, self.freedom)

    @cached_property
    def _unseen(self) -> Matrix:
        """Projects onto the directions in which the fit does not change."""
        right = self._decomposition[2]
        return np.eye(right.shape[1]) - right.T @ right

    @cached_property
    def determined(self) -> Mask:
        return np.diag(self._unseen) < _INVOLVED**2

    @property
    def confounded(self) -> Indices:
        """0 for a determined parameter. Those that cannot be told apart share a higher number."""
        from scipy.sparse.csgraph import connected_components

        lost = ~self.determined
        linked = np.abs(self._unseen[np.ix_(lost, lost)]) > _INVOLVED**2
        groups = np.zeros(len(lost), np.intp)
        groups[lost] = 1 + connected_components(linked)[1]
        return groups

    @cached_property
    def _root(self) -> Matrix:
        """Times its own transpose, this is the inverse of the normal matrix."""
        _, singular, right = self._decomposition
        return right.T / singular / self._norms[:, np.newaxis]

    @cached_property
    def inverse_normal(self) -> Matrix:
        known = np.outer(self.determined, self.determined)
        return np.where(known, self._root @ self._root.T, np.nan)

    @property
    def covariance(self) -> Matrix:
        return self.variance * self.inverse_normal

    @property
    def standard_errors(self) -> Vector:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def correlation(self) -> Matrix:
        spread = np.sqrt(np.diag(self.inverse_normal))
        return self.inverse_normal / spread / spread[:, np.newaxis]

    @property
    def volume_ratio(self) -> float:
        """Of the joint confidence region to the block of single intervals (2.17)."""
        if not self.determined.all():
            return math.nan
        return math.exp(np.linalg.slogdet(self.correlation)[1] / 2)

    def t_value(self, percent: float) -> float:
        """The half-width of a confidence interval, in standard errors (2.16)."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 0.5 + percent / 200)) if self.freedom else math.nan

    def deviations_of(self, gradients: Matrix) -> Vector:
        """Of quantities with these gradients as rows: the first-order second-moment method."""
        scaled = gradients / self._norms
        unseen, whole = (np.linalg.norm(part, axis=1) for part in (scaled @ self._unseen, scaled))
        deviations = math.sqrt(self.variance) * np.linalg.norm(gradients @ self._root, axis=1)
        return np.where(unseen <= _INVOLVED * whole, deviations, np.nan)

    def spectrum(self) -> tuple[Vector, Matrix]:
        """The eigenvalues of the normal matrix from the largest down, and eigenvectors as rows."""
        size = self.slopes.shape[1]
        padded = np.vstack([self.slopes, np.zeros((max(0, size - len(self.slopes)), size))])
        _, singular, vectors = np.linalg.svd(padded, full_matrices=False)
        singular[self.rank :] = 0
        leading = vectors[np.arange(size), np.abs(vectors).argmax(axis=1)]
        return singular**2, vectors * np.sign(leading)[:, np.newaxis]

    # Influence (2.20 and 2.21)

    @cached_property
    def leverage(self) -> Vector:
        return np.asarray(np.square(self._decomposition[0]).sum(axis=1))

    @cached_property
    def _slack(self) -> Vector:
        """NaN for an observation that alone decides a parameter."""
        return np.where(self.leverage < 1 - 1e-10, 1 - self.leverage, np.nan)

    @property
    def cooks_distance(self) -> Vector:
        scale = self.rank * self.variance or math.nan
        return self.residuals**2 * self.leverage / self._slack**2 / scale

    @property
    def dfbetas(self) -> Matrix:
        change = self._decomposition[0] @ self._root.T / np.sqrt(np.diag(self.inverse_normal))
        rest = self.freedom * self.variance - self.residuals**2 / self._slack
        rest = np.where((rest > 0) & (self.freedom > 1), rest, np.nan)
        without = np.sqrt(rest / max(1, self.freedom - 1))
        return np.asarray(change * (self.residuals / without / self._slack)[:, np.newaxis])

    # Linearity (2.25 to 2.29)

    @property
    def f_value(self) -> float:
        from scipy.special import fdtri

        return float(fdtri(self.rank, self.freedom, 0.95))

    def joint_limits(self) -> Matrix:
        """Steps to where the 95% joint confidence region ends for each parameter, both ways."""
        steps = self.covariance / self.standard_errors[:, np.newaxis]
        return math.sqrt(self.rank * self.f_value) * np.vstack([steps, -steps])

    def nonlinearity(self, steps: Matrix, changes: Matrix) -> tuple[float, float]:
        """Beale's and Linssen's measures, from how the simulated values changed at those steps."""
        linear = steps @ self.slopes.T
        misfit = self.rank * self.variance * float(np.square(changes - linear).sum())
        beale, linssen = (
            misfit / (float(np.square(np.square(moves).sum(axis=1)).sum()) or math.nan)
            for moves in (changes, linear)
        )
        return beale, linssen


def information_criteria(sum_of_squares: float, m: int, n: int) -> dict[str, float]:
    """For m observations and n parameters. The error variance counts as one more."""
    k = n + 1
    fit = m * math.log(sum_of_squares / m) if sum_of_squares and m > 1 else math.nan
    correction = 2 * k * (k + 1) / (m - k - 1) if m > k + 1 else math.nan
    return {
        "aic": fit + 2 * k,
        "aicc": fit + 2 * k + correction,
        "aicu": fit + m * math.log(m / max(1, m - k)) + 2 * k + correction,
        "bic": fit + k * math.log(m),
        "hq": fit + 2 * k * math.log(math.log(max(2, m))),
    }
