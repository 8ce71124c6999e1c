import runpy

import numpy as np
import pytest

from ostrich_hpc import load


def finished(project):
    project.cli("run")
    return load(project.folder)


def holds(result, truth):
    lower, upper = result.findings["statistics/interval"].T
    return (lower < truth) & (truth < upper)


def test_timml_demos(project, other_project):
    """Together, so that TimML is compiled only once."""
    project.demo("aquifer-zones").edit("config.toml", "linearity = true", "")
    assert holds(finished(project), np.array([10, 60, 1.5])).all()

    other_project.demo("plume-capture").edit("config.toml", "budget = 1000", "budget = 400")
    design = finished(other_project).parameters
    # A well's capture zone is Q / (T i) wide far upstream, and the particles span 150 m.
    assert 20 * 20 * 0.002 * 150 < design["q1"] + design["q2"] + design["q3"] < 300
    assert "capture       0.000000E+00" in other_project.read("OstOutput0.txt")


def test_swmm_recovers_its_parameters(project):
    assert holds(finished(project.demo("urban-catchment")), np.array([42, 180, 1.6, 8])).all()


def test_pilot_points_recover_the_field(project):
    result = finished(project.demo("pilot-points"))
    aquifer = runpy.run_path(project / "aquifer.py")
    truth, field = aquifer["true_field"](), np.log10(np.loadtxt(project / "OstBest/k.txt"))
    assert np.sqrt(np.mean((field - truth) ** 2)) < truth.std() / 3
    places = np.loadtxt(project / "points.csv", delimiter=",", skiprows=1)
    assert holds(result, 10 ** aquifer["true_log_k"](*places.T)).mean() > 0.9
    deviations = result.findings["statistics/simulated_sd"][64:]
    assert np.mean(np.abs(field - truth).ravel() < 2 * deviations) > 0.85

    uniform = aquifer["solve"](np.full((40, 40), 5.0))[0]
    inflow = 2 * 5 * 10 * ((20 - uniform[:, 0]).sum() + (15 - uniform[:, -1]).sum())
    assert inflow == pytest.approx(400)
