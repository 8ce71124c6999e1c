"""Ways to spread points over the space before anything is known."""

import numpy as np

from ostrich_hpc.problem.space import Matrix, Space


def latin_hypercube(space: Space, count: int, rng: np.random.Generator) -> Matrix:
    """A point in each row, and one in each of `count` equal slices of every range."""
    slices = rng.permuted(np.tile(np.arange(count), (space.size, 1)), axis=1).T
    return from_unit_cube(space, (slices + rng.random(slices.shape)) / count)


def from_unit_cube(space: Space, shares: Matrix) -> Matrix:
    """The points that can be run, one for each row. Whole values get equal parts of the cube."""
    margin = 0.5 * space.discrete
    points = space.lower - margin + shares * (space.range + 2 * margin)
    return np.array([space.nearest(x) for x in points]).reshape(points.shape)
