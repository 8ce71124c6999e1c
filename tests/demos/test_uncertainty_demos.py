import csv

import numpy as np
import pytest
from support import Project


def exported(project, flag):
    return list(csv.DictReader(project.cli("export", flag).splitlines()))


def beside_the_watershed(tmp_path, name):
    Project(tmp_path / "watershed").demo("watershed")
    return Project(tmp_path / name).demo(name)


def test_the_cantilevers_front_is_that_of_the_shortest_beams(project):
    project.demo("cantilever").cli("run", "--workers", "2")
    front = [row for row in exported(project, "--front") if float(row["penalty"]) == 0]
    weight, deflection = (np.array([float(r[n]) for r in front]) for n in ("weight", "deflection"))
    # At 200 mm, the deflection times the weight squared is a constant.
    least = 4 * np.pi * 1000 * 0.2**5 * 7800**2 / (3 * 207e9) * 1000
    assert np.median(deflection * weight**2) == pytest.approx(least)
    assert (weight.min(), weight.max()) == pytest.approx((0.44, 3.06), abs=0.03)


def test_high_flows_are_traded_for_low_flows(tmp_path):
    project = beside_the_watershed(tmp_path, "watershed-front")
    project.edit("config.toml", "budget = 1000", "budget = 150")
    project.cli("run")
    high, low = np.array([[r["NSE"], r["NSE(log)"]] for r in exported(project, "--front")], float).T
    assert (np.diff(high) < 0).all()
    assert (np.diff(low) > 0).all()
    assert min(high[0], low[-1]) > 0.55


def test_behavioural_sets_beat_their_threshold(tmp_path):
    project = beside_the_watershed(tmp_path, "watershed-behavioural")
    project.edit("config.toml", "searches = 30", "searches = 5")
    project.cli("run", "--workers", "2")
    assert min(float(row["objective"]) for row in exported(project, "--samples")) > 0.55
    days = exported(project, "--series")
    assert len(days) == 1461
    assert all(
        float(day["lower"]) <= float(day["simulated"]) <= float(day["upper"]) for day in days
    )


def test_a_short_posterior_is_near_the_long_one(tmp_path):
    project = beside_the_watershed(tmp_path, "watershed-posterior")
    project.edit("config.toml", "budget = 16000", "budget = 2000")
    assert "Raise the budget" in project.cli("run")
    assert 150 < np.median([float(row["capacity"]) for row in exported(project, "--samples")]) < 240
