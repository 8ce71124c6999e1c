"""The watershed's monthly mean discharge, as a function: chains need many thousands of runs."""

import csv
import runpy
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

WATERSHED = Path(__file__).parent.parent / "watershed"
HYMOD = runpy.run_path(str(WATERSHED / "hymod.py"))
DAYS = list(csv.reader((WATERSHED / "hymod_input.csv").read_text().splitlines(), delimiter=";"))[1:]
WEATHER = [(float(day[1]), float(day[2])) for day in DAYS]
MONTHS = np.cumsum([day[0].startswith("01.") for day in DAYS]) - 1


def discharge(parameters: dict[str, float]) -> NDArray[np.float64]:
    """In litres a second, after the year of warm-up."""
    daily = np.fromiter(HYMOD["runoff"](WEATHER, **parameters), float) * HYMOD["LITRES_A_SECOND"]
    return (np.bincount(MONTHS, daily) / np.bincount(MONTHS))[12:]
