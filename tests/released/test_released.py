import csv
import shutil
import sys
from pathlib import Path

import pytest

from ostrich_hpc import load, run

HERE = Path(__file__).parent


def test_the_program_still_runs(project):
    assert project.command([sys.executable, HERE / "program.py"]).startswith("ostrich-hpc ")


@pytest.mark.parametrize("name", ["finished", "killed"])
def test_the_checkpoint_still_opens_whole_and_goes_on(project, name):
    shutil.copytree(HERE / name, project.folder, dirs_exist_ok=True)
    for table, flags in (("runs.csv", []), ("series.csv", ["--series"])):
        now = list(csv.DictReader(project.cli("export", *flags).splitlines()))
        then = list(csv.DictReader(project.read(table).splitlines()))
        assert [{column: row[column] for column in then[0]} for row in now] == then
    before = load(project.folder).history.x.tolist()
    project.edit("config.toml", "budget = 20", "budget = 25")
    result = run(project.folder)
    assert result.history.x[: len(before)].tolist() == before
    assert result.state == "finished"
    assert result.runs > len(before)
