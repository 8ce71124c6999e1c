"""A plume from a box-shaped source at the top of a deep aquifer, in uniform flow along x.

What the source releases in each instant drifts and spreads as a product of three error-function
profiles. The concentration is their sum over the time since the leak began.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

Array = NDArray[np.float64]

VELOCITY = 6.0  # m/a
DISPERSIVITY_X, DISPERSIVITY_Y, DISPERSIVITY_Z = 60.0, 12.0, 0.4  # m
POROSITY = 0.12
RELEASE = 12e6  # mg/a; a concentration of 1 mg/m³ is 1 ppb
SOURCE_DEPTH = 1.0  # m

X, Y, TOP, BOTTOM, YEARS = np.loadtxt(
    Path(__file__).with_name("wells.csv"), delimiter=",", skiprows=1, usecols=range(1, 6)
).T[..., np.newaxis]

# Quadrature in the square root of the age, since young releases change fastest.
_nodes, _weights = np.polynomial.legendre.leggauss(32)
_roots = (_nodes + 1) / 2
AGES, DURATIONS = YEARS * _roots**2, YEARS * _roots * _weights


def profile(offset: Array, width: float, dispersivity: float) -> Array:
    """The share of a release that is found in a metre at `offset` from its centre, at each age."""
    spread = 2 * np.sqrt(dispersivity * VELOCITY * AGES)
    near, far = (offset - width / 2) / spread, (offset + width / 2) / spread
    share: Array = (erf(far) - erf(near)) / (2 * width)
    return share


# The mean over each screen. The water table reflects, as if the source had an image above it.
DOWNWARD = sum(
    weight * profile(TOP + (BOTTOM - TOP) * (node + 1) / 2, 2 * SOURCE_DEPTH, DISPERSIVITY_Z)
    for node, weight in zip(_nodes, _weights, strict=True)
)


def concentrations(source: Mapping[str, float]) -> Array:
    """In ppb, for each row of wells.csv."""
    along = profile(X - source["x"] - VELOCITY * AGES, source["length"], DISPERSIVITY_X)
    across = profile(Y - source["y"], source["width"], DISPERSIVITY_Y)
    ppb: Array = RELEASE / POROSITY * (along * across * DOWNWARD * DURATIONS).sum(axis=1)
    return ppb
