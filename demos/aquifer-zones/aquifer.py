"""A confined aquifer between a lake and a well, with two round zones, on TimML.

Run as a program, it writes heads.csv: the heads for the true conductivities, with errors.
"""

from pathlib import Path

import numpy as np
import timml

TRUTH = {"k_aquifer": 10.0, "k_gravel": 60.0, "k_clay": 1.5}  # m a day
ZONES = {"k_gravel": (-250, 150, 160), "k_clay": (220, -120, 140)}  # x, y and radius, m
PIEZOMETERS = [(x, y) for x in (-420, -260, -80, 130, 270, 440) for y in (-260, -110, 70, 230)]
LEVELS = [20, 0]


def heads(k: dict[str, float]) -> dict[str, object]:
    model = timml.ModelMaq(kaq=k["k_aquifer"], z=LEVELS)
    turns = np.linspace(0, 2 * np.pi, 10, endpoint=False)  # TimML's zones are polygons
    for name, (x, y, radius) in ZONES.items():
        outline = np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns)])
        timml.PolygonInhomMaq(model, outline.tolist(), kaq=k[name], z=LEVELS, order=1, ndeg=2)
    timml.Well(model, 20, 10, Qw=1500, rw=0.3)
    timml.Constant(model, -1500, 0, 40)
    model.solve(silent=True)
    return {
        "heads": [model.head(x, y)[0] for x, y in PIEZOMETERS],
        "head_at_well": model.head(20.3, 10)[0],
    }


if __name__ == "__main__":
    measured = np.random.default_rng(1).normal(heads(TRUTH)["heads"], 0.02)
    rows = (f"{x},{y},{head:.3f}\n" for (x, y), head in zip(PIEZOMETERS, measured, strict=True))
    Path(__file__).with_name("heads.csv").write_text("x,y,head\n" + "".join(rows))
