import json
import runpy
import shutil

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from support import ROOT

DEMO = ROOT / "demos/contaminant-source"
SOURCE = {"x": 1124, "y": 1393, "length": 258, "width": 273}


@pytest.fixture(scope="module")
def plume():
    return runpy.run_path(DEMO / "plume.py")


def test_squads_finds_the_source(project):
    for name in ("config.toml", "plume.py", "wells.csv"):
        shutil.copy(DEMO / name, project.folder)
    project.edit("config.toml", "seed = 1", "seed = 1\ntarget = 0.02")
    project.cli("run")
    assert json.loads(project.read("OstBest.json"))["parameters"] == pytest.approx(SOURCE, abs=1)


def test_the_observations_are_the_true_source_rounded(plume):
    observed = np.loadtxt(DEMO / "wells.csv", delimiter=",", skiprows=1, usecols=6)
    assert plume["concentrations"](SOURCE) == pytest.approx(observed, abs=0.05)


def test_a_point_source_gives_the_gaussian_plume(plume):
    def at_well_9(age):
        x, y, z = (np.sqrt(2 * plume[f"DISPERSIVITY_{a}"] * plume["VELOCITY"] * age) for a in "XYZ")
        depths = np.linspace(0, plume["SOURCE_DEPTH"], 5)
        screen = (norm.cdf(10.09, depths, z) - norm.cdf(3.66, depths, z)).mean()
        image = (norm.cdf(10.09, -depths, z) - norm.cdf(3.66, -depths, z)).mean()
        level = norm.pdf(975, 800 + plume["VELOCITY"] * age, x) * norm.pdf(1450, 1400, y)
        return level * (screen + image) / (10.09 - 3.66)

    expected = plume["RELEASE"] / plume["POROSITY"] * quad(at_well_9, 0, 49)[0]
    point = {"x": 800, "y": 1400, "length": 0.01, "width": 0.01}
    assert plume["concentrations"](point)[9] == pytest.approx(expected, rel=2e-3)
