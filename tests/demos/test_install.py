"""The package as users get it, outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import h5py
import pytest
from support import ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_its_starter_under_mpi(project, tmp_path, source):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "ostrich_hpc", clone / "ostrich_hpc")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=clone, check=True
        )
        (requirement,) = (clone / "dist").glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
            subprocess.run(["git", *identity, *step], cwd=clone, check=True)
        requirement = f"git+{clone.as_uri()}"

    # The dependencies are borrowed from this environment, to spare the download.
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", site, requirement], check=True)
    shutil.rmtree(clone)
    env = {
        "PATH": f"{site / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": f"{site}{os.pathsep}{sysconfig.get_path('purelib')}",
    }
    where = [sys.executable, "-c", "import ostrich_hpc; print(ostrich_hpc.__file__)"]
    assert project.command(where, env=env).startswith(str(site))
    project.command(
        ["sh", "-c", "ostrich-hpc init && mpiexec -n 3 ostrich-hpc run config.toml"], env=env
    )
    with h5py.File(project / "OstCheckpoint.h5") as file:
        assert file.attrs["state"] == "finished"
        assert set(file["runs/rank"][:]) == {1, 2}
        assert file["runs/objective"][:].max() > 0  # it starts at -2

    (metadata,) = site.glob("*.dist-info/METADATA")
    assert all(
        "extra ==" in line for line in metadata.read_text().splitlines() if "Dist: mpich" in line
    )
