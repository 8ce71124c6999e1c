import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import Project

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process compiles the package anew
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # hundreds of processes each start its threads
# A shell ignores Ctrl-C in what it starts in the background, and the tests of it must not.
signal.signal(signal.SIGINT, signal.default_int_handler)
# What Open MPI needs in a container; MPICH ignores it.
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT", "1")
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "project")
    yield project
    project.end_jobs()


@pytest.fixture
def other_project(tmp_path):
    project = Project(tmp_path / "other")
    yield project
    project.end_jobs()


@pytest.fixture(scope="session")
def reference():
    if not (folder := os.environ.get("OSTRICH_HPC_REFERENCE")):
        pytest.skip("needs other people's files: set OSTRICH_HPC_REFERENCE to their folder")
    return Path(folder)
