import csv
import json
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import erfc
from support import ROOT, Project


def test_the_watershed_score_agrees_with_an_independent_computation(project):
    project.demo("watershed")
    project.edit("config.toml", "budget = 300", "budget = 100")
    project.cli("run", "--workers", "2")
    score = json.loads(project.read("OstBest.json"))["objective"]

    shutil.copy(project / "OstBest/parameters.txt", project.folder)
    subprocess.run([sys.executable, "hymod.py"], cwd=project.folder, check=True)
    measured = list(csv.reader(project.read("hymod_input.csv").splitlines(), delimiter=";"))
    modelled = list(csv.reader(project.read("discharge.csv").splitlines()))
    pairs = [
        (float(a[3]), float(b[1])) for a, b in zip(measured[367:], modelled[367:], strict=True)
    ]
    mean = sum(observed for observed, _ in pairs) / len(pairs)
    nse = 1 - sum((o - s) ** 2 for o, s in pairs) / sum((o - mean) ** 2 for o, _ in pairs)
    assert len(pairs) == 1461
    assert score == pytest.approx(nse, abs=1e-12)
    assert nse > 0.55


def test_hymod_conserves_water():
    runoff = runpy.run_path(ROOT / "demos/watershed/hymod.py")["runoff"]
    weather = [(30.0, 0.0)] * 20 + [(0.0, 0.0)] * 2000
    flows = np.array(list(runoff(weather, 100, 0.25, 0.6, 0.5, 0.05)))
    assert flows.sum() == pytest.approx(600 - 100 / 1.25)  # all but what the full soil holds


def test_diffusion_on_two_ranks_agrees_with_the_closed_form(project):
    project.demo("parallel-model").write("layers.txt", "1.5\n" * 6)
    output = project.command(["mpiexec", "-n", "2", sys.executable, "diffusion.py"])
    assert "on 2 ranks" in output
    day_60 = [
        float(row.split(",")[1]) for row in project.read("concentrations.csv").splitlines()[13:25]
    ]
    depths = np.arange(2, 60, 5) + 0.5
    assert day_60 == pytest.approx(erfc(depths / (2 * np.sqrt(1.5 * 60))), abs=1e-3)


def test_the_watershed_in_stages_gets_volume_and_shape_right(tmp_path):
    Project(tmp_path / "watershed").demo("watershed")
    project = Project(tmp_path / "stages").demo("watershed-stages")
    project.edit("config.toml", "budget = 400", "budget = 150")
    project.cli("run")
    terms = json.loads(project.read("OstBest.json"))["terms"]
    assert abs(terms["bias %"]) < 3
    assert terms["NSE"] > 0.55
