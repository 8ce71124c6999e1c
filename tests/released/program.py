"""Uses every public name."""

import tempfile

import numpy as np

import ostrich_hpc

fit = ostrich_hpc.minimize(
    function=lambda x: [x[0] - 1, x[0] - 3, x[1] + 2],
    bounds=[(-5, 5), (-5, 5)],
    algorithm="levenberg-marquardt",
    budget=50,
    seed=1,
    statistics=True,
    start=[0, 0],
    options={"max_iterations": 20},
)
assert isinstance(fit, ostrich_hpc.Result)
assert np.allclose([*fit.x, fit.objective], [2, -2, 2], atol=1e-3)
assert np.allclose(fit.findings["statistics/standard_error"], [1, 2**0.5], atol=1e-3)
assert (fit.state, fit.seed, fit.failed_runs, fit.warnings) == ("finished", 1, 0, ())
assert tuple(fit.parameters) == fit.names == ("x0", "x1")
history: ostrich_hpc.History = fit.history
assert (
    len(history.x) == len(history.objective) == len(history.seconds) == history.ok.sum() == fit.runs
)

with tempfile.TemporaryDirectory() as folder:
    ostrich_hpc.minimize(
        lambda x: (x[0], -x[0]), [(0, 1)], "padds", 9, objectives=2, directory=folder
    )
    front: ostrich_hpc.Front = ostrich_hpc.load(directory=folder).front
    assert (front.objectives[:, :1] == front.x).all()
    assert (front.names, front.penalty.any()) == (("f0", "f1"), False)
    try:
        ostrich_hpc.run(config_path=folder, workers=1, resume=False, progress=False)
    except ostrich_hpc.OstrichError:
        print("ostrich-hpc", ostrich_hpc.__version__)
