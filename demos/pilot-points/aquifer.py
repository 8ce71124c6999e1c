"""Steady flow on a grid of 40 by 40 cells of 25 m, between rivers to the west and the east.

Run as a program, it writes heads.csv: the heads for the true field, with errors.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
SIZE, CELL, THICKNESS = 40, 25.0, 10.0
WEST, EAST = 20.0, 15.0  # the rivers' levels, m
WELLS, RATE = [(9, 14), (30, 25)], 400.0  # their rows and columns, and m³ a day
PIEZOMETERS = np.ix_([3, 14, 25, 36], range(2, 40, 5))
CELLS = np.arange(SIZE**2).reshape(SIZE, SIZE)


def true_log_k(x: Array, y: Array) -> Array:
    """A winding gravel channel, and a lens of silt."""
    channel = np.exp(-(((y - 620 - 160 * np.sin(x / 170)) / 170) ** 2))
    lens = np.exp(-((x - 420) ** 2 + (y - 230) ** 2) / 200**2)
    return 0.9 + 0.7 * channel - 0.8 * lens


def true_field() -> Array:
    centres = CELL * (np.arange(SIZE) + 0.5)
    return true_log_k(*np.meshgrid(centres, centres[::-1]))


def solve(k: Array) -> list[Array]:
    """The heads in a pumping test of each well."""
    t = THICKNESS * k.ravel()
    one = np.append(CELLS[:, :-1], CELLS[:-1])
    other = np.append(CELLS[:, 1:], CELLS[1:])
    links = sparse.coo_array((2 / (1 / t[one] + 1 / t[other]), (one, other)), shape=(t.size,) * 2)
    links = links + links.T
    to_river = 2 * t * np.isin(CELLS, CELLS[:, [0, -1]]).ravel()
    balance = splu(sparse.csc_array(sparse.diags(links.sum(axis=1) + to_river) - links))
    inflow = to_river * np.tile(np.linspace(WEST, EAST, SIZE), SIZE)
    tests = (RATE * (CELLS.ravel() == CELLS[well]) for well in WELLS)
    return [balance.solve(inflow - pumping).reshape(k.shape) for pumping in tests]


def simulate(inputs: dict[str, Array]) -> dict[str, Array]:
    heads = [state[PIEZOMETERS] for state in solve(inputs["k"])]
    return {"heads": np.ravel(heads), "log_k": np.log10(inputs["k"])}


if __name__ == "__main__":
    measured = np.random.default_rng(1).normal(simulate({"k": 10 ** true_field()})["heads"], 0.01)
    np.savetxt(Path(__file__).with_name("heads.csv"), measured, "%.3f", header="head", comments="")
