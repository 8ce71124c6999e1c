"""A solute diffuses into a column of six layers. The column is shared out among MPI ranks.

Reads one diffusivity for each layer from layers.txt, and writes concentrations.csv. The top is
held at concentration 1, and the bottom is closed.
"""

from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

CELLS, CELL_CM, STEP_DAYS = 60, 1.0, 0.1  # stable up to 5 cm² a day
SAMPLE_DAYS = (20, 60, 150, 400)
SAMPLE_CELLS = range(2, CELLS, 5)
# Each rank also computes this many of its neighbours' cells, and so has to ask for them only
# once in as many steps.
OVERLAP = 20

Column = NDArray[np.float64]


def advance(concentration: Column, faces: Column, is_top: bool) -> None:
    """One explicit step. `faces` has the diffusivity at the upper face of each cell."""
    flux = np.zeros(len(concentration) + 1)
    flux[1:-1] = -faces[1:] * np.diff(concentration) / CELL_CM
    flux[0] = faces[0] * (1 - concentration[0]) / (CELL_CM / 2) if is_top else 0
    concentration -= STEP_DAYS * np.diff(flux) / CELL_CM


def simulate(layers: Column, world: MPI.Comm) -> dict[int, Column]:
    cells = np.repeat(layers, CELLS // len(layers))
    faces = 2 / (1 / cells + 1 / np.concatenate([cells[:1], cells[:-1]]))
    own = np.array_split(np.arange(CELLS), world.size)[world.rank]
    first, last = max(0, own[0] - OVERLAP), min(CELLS, own[-1] + 1 + OVERLAP)
    column, profiles = np.zeros(CELLS), {}
    for steps in range(OVERLAP, round(SAMPLE_DAYS[-1] / STEP_DAYS) + 1, OVERLAP):
        for _ in range(OVERLAP):
            advance(column[first:last], faces[first:last], is_top=first == 0)
        column = np.concatenate(world.allgather(column[own]))
        if (day := round(steps * STEP_DAYS)) in SAMPLE_DAYS:
            profiles[day] = column.copy()
    return profiles


def main() -> None:
    world = MPI.COMM_WORLD
    profiles = simulate(np.loadtxt("layers.txt"), world)
    if world.rank == 0:
        rows = (
            f"day {d} cell {c},{profiles[d][c]:.8f}\n" for d in SAMPLE_DAYS for c in SAMPLE_CELLS
        )
        Path("concentrations.csv").write_text("sample,concentration\n" + "".join(rows))
        print(f"Computed on {world.size} ranks")


if __name__ == "__main__":
    main()
