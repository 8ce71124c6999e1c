"""Ways to spread points over the space before anything is known."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from ostrich_hpc.problem.space import Matrix, Space, Vector

Design = Literal["random", "latin-hypercube", "quadtree"]
LARGEST_POPULATION = 1_000_000


def starting_population(
    design: Design, space: Space, count: int, rng: np.random.Generator, given: Sequence[Vector] = ()
) -> list[Vector]:
    """`count` points. The `given` ones take the first places, as far as there is room."""
    first = list(given[:count])
    if design == "quadtree":
        return [*first, *quadtree(space, count)[len(first) :]]
    if design == "latin-hypercube":
        return [*first, *latin_hypercube(space, count - len(first), rng)]
    return [*first, *(space.random(rng) for _ in range(count - len(first)))]


def latin_hypercube(space: Space, count: int, rng: np.random.Generator) -> Matrix:
    """A point in each row, and one in each of `count` equal slices of every range."""
    slices = rng.permuted(np.tile(np.arange(count), (space.size, 1)), axis=1).T
    return from_unit_cube(space, (slices + rng.random(slices.shape)) / count)


def quadtree(space: Space, count: int) -> Matrix:
    """The centre of the space, then of the cells that halving every range makes, and so on."""

    def centres() -> Iterator[Vector]:
        for level in itertools.count():
            for cell in itertools.product(range(2**level), repeat=space.size):
                yield (np.array(cell[::-1]) + 0.5) / 2**level  # the first varies fastest

    shares = np.array(list(itertools.islice(centres(), count)))
    return from_unit_cube(space, shares.reshape(count, space.size))


def from_unit_cube(space: Space, shares: Matrix) -> Matrix:
    """The points that can be run, one for each row. Whole values get equal parts of the cube."""
    lower, upper = outer_bounds(space)
    points = lower + shares * (upper - lower)
    return np.array([space.nearest(x) for x in points]).reshape(points.shape)


def to_unit_cube(space: Space, x: Vector) -> Vector:
    lower, upper = outer_bounds(space)
    return (x - lower) / (upper - lower)


def outer_bounds(space: Space) -> tuple[Vector, Vector]:
    """The bounds, widened to hold all that rounds to a whole value within them."""
    margin = 0.5 * space.discrete
    return space.lower - margin, space.upper + margin
