"""Three candidate wells in a flow to the east, and particles from a plume's edge, on TimML."""

import warnings

import timml

PARTICLES = [(-150, 45), (0, 75), (150, 45), (190, 0), (150, -45), (0, -75)]
DAYS = 3650


def simulate(design: dict[str, float]) -> dict[str, float]:
    model = timml.ModelMaq(kaq=20, z=[20, 0], npor=0.25)
    timml.Uflow(model, slope=0.002, angle=0)
    timml.Constant(model, -3000, 0, 32)
    wells = {n: (design[f"x{n}"], design[f"y{n}"], design[f"q{n}"]) for n in "123"}
    for x, y, rate in wells.values():
        if rate:
            timml.Well(model, x, y, Qw=rate, rw=0.3)
    model.solve(silent=True)

    results = {f"head{n}": model.head(x + 0.3, y)[0] for n, (x, y, _) in wells.items()}
    results["head_at_wetland"] = model.head(100, 400)[0]
    for n, (x, y) in enumerate(PARTICLES, start=1):
        with warnings.catch_warnings(action="ignore"):
            path = timml.timtraceline(model, x, y, 10, hstepmax=25, tmax=DAYS, silent=True)
        results[f"px{n}"], results[f"py{n}"] = path[-1, :2]
    return results
