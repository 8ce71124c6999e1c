"""The cost of a layered landfill liner, and how long it holds back benzene and lead.

Leachate seeps through the layers in series, and each solute moves as a sharp front that sorption
retards. The materials' figures are invented. Reads design.txt and writes result.txt.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

LIFT = 0.15  # m
LEACHATE_DEPTH = 0.3  # m
POROSITY = 0.4


class Material(NamedTuple):
    price: float  # of a lift, per m²
    conductivity: float  # m a year
    retardation: tuple[float, float]  # of benzene and of lead


MATERIALS = {
    "clay": Material(3.0, 0.03, (1.5, 4)),
    "bentonite": Material(11.0, 0.004, (1.2, 6)),
    "shale": Material(5.0, 0.06, (14, 2)),
    "zeolite": Material(8.0, 0.08, (2, 45)),
    "carbon": Material(17.0, 0.1, (70, 5)),
}


def assess(design: Sequence[tuple[str, int]]) -> tuple[float, float]:
    """The cost per m², and the years until the first solute is through."""
    layers = [(MATERIALS[name], lifts * LIFT) for name, lifts in design]
    head = LEACHATE_DEPTH + sum(depth for _, depth in layers)
    flux = head / sum(depth / material.conductivity for material, depth in layers)
    held = min(sum(m.retardation[solute] * depth for m, depth in layers) for solute in (0, 1))
    return sum(MATERIALS[name].price * lifts for name, lifts in design), POROSITY * held / flux


if __name__ == "__main__":
    rows = map(str.split, Path("design.txt").read_text().splitlines())
    cost, years = assess([(name, int(lifts)) for name, lifts in rows])
    Path("result.txt").write_text(f"cost {cost}\nyears {years}\n")
