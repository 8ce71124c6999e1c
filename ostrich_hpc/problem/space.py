"""The box that an algorithm searches."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Scale(StrEnum):
    """How a parameter's own units map to the coordinate that is searched."""

    LINEAR = "linear"
    LOG10 = "log10"
    LN = "ln"

    def apply(self, value: float) -> float:
        if self is Scale.LINEAR:
            return value
        if value <= 0:
            return -math.inf
        return math.log10(value) if self is Scale.LOG10 else math.log(value)

    def undo(self, coordinate: float) -> float:
        if self is Scale.LINEAR:
            return coordinate
        if coordinate > (308 if self is Scale.LOG10 else 709):
            return math.inf
        value = 10.0**coordinate if self is Scale.LOG10 else math.exp(coordinate)
        # A start of 40 should reach the model as 40, not as 40.00000000000001.
        tidy = float(f"{value:.14g}")
        return tidy if self.apply(tidy) == coordinate else value


@dataclass(frozen=True, eq=False)
class Space:
    """Bounds on the searched coordinates: scaled reals, integers, and positions in lists."""

    lower: Vector
    upper: Vector
    integer: Mask
    choice: Mask

    @property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def range(self) -> Vector:
        return self.upper - self.lower

    @cached_property
    def discrete(self) -> Mask:
        return self.integer | self.choice

    @cached_property
    def has_discrete(self) -> bool:
        return bool(self.discrete.any())

    def nearest(self, x: Vector) -> Vector:
        """The nearest point that can be run: inside the bounds, and whole where it must be."""
        inside = np.minimum(np.maximum(x, self.lower), self.upper)
        if self.has_discrete:
            inside[self.discrete] = np.rint(inside[self.discrete]) + 0.0  # never -0.0
        return inside

    def random(self, rng: np.random.Generator) -> Vector:
        """A uniform point. The first and last whole values are as likely as the others."""
        margin = 0.5 * self.discrete
        return self.nearest(rng.uniform(self.lower - margin, self.upper + margin))

    def subspace(self, free: Mask) -> "Space":
        return Space(self.lower[free], self.upper[free], self.integer[free], self.choice[free])


@dataclass(frozen=True, eq=False)
class Differences:
    """How derivatives are estimated."""

    steps: Vector  # one for each coordinate, understood as `kind` says
    kind: str = "range-relative"  # or "value-relative", "absolute", "optimal"
    scheme: str = "forward"  # or the central "outside", "parabolic", "best-fit"
    smallest: float = 1e-10  # of value-relative steps
