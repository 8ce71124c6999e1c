"""Short forms of the demos that are set up in an ostIn.txt."""

import math
import runpy
import sys

import pytest
from support import ROOT

from ostrich_hpc import run


def test_the_swarm_reports_ackleys_function_at_its_best_point(project):
    project.demo("test-function")
    project.edit("ostIn.txt", "NumGenerations        35", "NumGenerations 1")
    result = run(project.folder)
    x, y = result.x - (7, -12)
    textbook = (
        -20 * math.exp(-0.2 * math.sqrt(0.5 * (x**2 + y**2)))
        - math.exp(0.5 * (math.cos(2 * math.pi * x) + math.cos(2 * math.pi * y)))
        + math.e
        + 20
    )
    assert (result.runs, result.failed_runs) == (25, 0)
    assert result.objective == pytest.approx(textbook, abs=1e-3)


def test_pre_emption_saves_steps_and_keeps_the_answer(project):
    project.demo("pre-emption")
    project.edit("ostIn.txt", "NumGenerations  20", "NumGenerations 3")
    project.edit("slow_model.py", "SECONDS_A_STEP = 0.0005", "SECONDS_A_STEP = 0")
    output = project.command([sys.executable, "compare.py"])
    off, on = (line.split() for line in output.splitlines()[-2:])
    assert off[:3] == ["off", "25", "2500"]
    assert on[1] == "25"
    assert int(on[2]) < 2500
    assert on[4:] == off[4:]


@pytest.mark.parametrize("checkpoint", ["kept", "lost"])
def test_a_warm_start_builds_on_the_earlier_designs(project, checkpoint):
    project.demo("warm-start")
    project.edit("ostIn.txt", "MaxIterations 100", "MaxIterations 6")
    first = run(project.folder)
    project.edit("ostIn.txt", "MaxIterations 6", "MaxIterations 12")
    if checkpoint == "lost":
        (project / "OstCheckpoint.h5").unlink()
    second = run(project.folder)
    assert second.history.x[: first.runs].tolist() == first.history.x.tolist()
    assert second.runs == first.runs + (6 if checkpoint == "kept" else 12) + 1
    assert second.objective <= first.objective < first.history.objective[0]
    assert second.history.x[first.runs].tolist() != first.history.x[0].tolist()


def test_a_clay_liner_obeys_darcys_law():
    assess = runpy.run_path(ROOT / "demos/warm-start/liner.py")["assess"]
    speed = 0.03 * (0.3 + 0.6) / 0.6 / 0.4  # of the water in the pores of four lifts
    cost, years = assess([("clay", 1), ("carbon", 0), ("clay", 3)])
    assert (cost, years) == pytest.approx((12, 1.5 * 0.6 / speed))
