"""A cubic radial-basis model of a whole vector of residuals, and its least squares."""

import numpy as np

from ostrich_hpc.problem.space import Matrix, Vector

_SMOOTHING = 1e-3  # at the farthest point; near ones are followed more closely
_FREE_SLOPES = 1e-6  # what keeps slopes small in directions that no point has explored
_ITERATIONS = 4
_DAMPING = 1e-3


class RadialModel:
    """`offsets` lead from a centre to the points, and `scale` says how much each axis matters."""

    def __init__(self, offsets: Matrix, residuals: Matrix, scale: Vector) -> None:
        from scipy.spatial.distance import cdist  # slow to import

        count, size = offsets.shape
        self._scale = scale / (np.linalg.norm(offsets * scale, axis=1).max() or 1)
        self._nodes = nodes = offsets * self._scale
        smoothing = np.diag(1e-10 + _SMOOTHING * np.square(nodes).sum(axis=1))
        tail = np.column_stack([np.ones(count), nodes])
        ridge = np.diag([0, *[-_FREE_SLOPES] * size])
        system = np.block([[cdist(nodes, nodes) ** 3 + smoothing, tail], [tail.T, ridge]])
        # A rotation keeps every sum of squares, and leaves no more numbers than there are points.
        short = np.transpose(np.linalg.qr(residuals.T, mode="r"))
        padded = np.vstack([short, np.zeros((size + 1, short.shape[1]))])
        self._weights, self._tail = np.split(np.linalg.solve(system, padded), [count])

    def at(self, offset: Vector) -> tuple[Vector, Matrix]:
        """The residuals, and their slopes with a row for each axis."""
        point = offset * self._scale
        towards = point - self._nodes
        distances = np.linalg.norm(towards, axis=1)
        values = distances**3 @ self._weights + self._tail[0] + point @ self._tail[1:]
        slopes = 3 * (towards.T * distances) @ self._weights + self._tail[1:]
        return values, slopes * self._scale[:, np.newaxis]

    def lowest(self, offset: Vector, lower: Vector, upper: Vector, radius: float) -> Vector:
        """Damped Gauss-Newton steps from `offset`, within a box."""
        values, slopes = self.at(offset)
        damping = _DAMPING * (values @ values) / radius**2 / len(offset) + 1e-300
        for _ in range(_ITERATIONS):
            normal = slopes @ slopes.T
            normal += np.diag(damping + 1e-12 * np.diag(normal))
            moved = offset + _boxed_step(normal, slopes @ values, lower - offset, upper - offset)
            there = self.at(moved)
            if there[0] @ there[0] < values @ values:
                offset, (values, slopes) = moved, there
            else:
                damping *= 8
        return offset

    def least_known(self, draw: Vector, radius: float) -> Vector:
        """A random direction, turned towards those in which few points lie nearby."""
        reach = radius * np.exp(np.log(self._scale).mean())
        pulls = self._nodes / (np.square(self._nodes).sum(axis=1) + reach**2)[:, np.newaxis]
        spread = pulls.T @ pulls
        direction = np.linalg.solve(spread + 1e-9 * (1 + spread.trace()) * np.eye(len(draw)), draw)
        return np.asarray(direction / np.sqrt(np.square(direction).mean()))


def _boxed_step(normal: Matrix, gradient: Vector, lower: Vector, upper: Vector) -> Vector:
    """Newton's step. An axis that reaches its limit stays, and the rest are solved again."""
    free = np.where(gradient > 0, lower < -1e-12, upper > 1e-12)
    step = np.zeros(len(gradient))
    while free.any():
        pull = gradient + normal[:, ~free] @ step[~free]
        step[free] = np.linalg.solve(normal[np.ix_(free, free)], -pull[free])
        if not (outside := (step < lower) | (step > upper)).any():
            break
        step, free = step.clip(lower, upper), free & ~outside
    return step
