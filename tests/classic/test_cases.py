"""Against what the C++ program wrote, and against files from public repositories."""

import json
import re

import pytest

from ostrich_hpc.config.classic import parse_ostin, vocabulary
from ostrich_hpc.config.complaints import Complaints
from ostrich_hpc.config.files import parse_toml
from ostrich_hpc.config.toml_writer import to_toml
from ostrich_hpc.model.text import decode


@pytest.mark.parametrize("case", ["penalty-apm", "penalty-mpm", "penalty-epm", "tied-and-formats"])
def test_matches_to_the_byte_from_ostin_and_from_its_toml(project, other_project, case):
    project.classic_case(case).cli("run", "ostIn.txt")
    other_project.classic_case(case).write("config.toml", project.cli("convert", "ostIn.txt"))
    other_project.cli("run")
    for expected in (project / "expected").iterdir():
        assert (
            project.read(expected.name) == other_project.read(expected.name) == expected.read_text()
        )


def layout(text):
    """Each line with its numbers blanked, and a run of like lines as one."""
    lines = re.sub(r"(?m)^\d+ +", "N ", re.sub(r"\d\.\d{6}E[-+]\d\d", "#", text)).splitlines()
    return [line for line, last in zip(lines, [None, *lines], strict=False) if line != last]


def test_dds_matches_in_layout(project):
    project.classic_case("layout-dds").cli("run")
    ours = project.read("OstOutput0.txt").partition("Ostrich Setup")[2]
    theirs = project.read("expected/OstOutput0.txt").partition("Ostrich Setup")[2]
    assert layout(ours)[:-1] == layout(theirs)
    assert layout(project.read("OstModel0.txt")) == layout(project.read("expected/OstModel0.txt"))
    assert project.read("OstErrors0.txt") == project.read("expected/OstErrors0.txt")
    status = re.sub(r"Time : \d+", "Time : 0", project.read("OstStatus0.txt"))
    assert status == project.read("expected/OstStatus0.txt")
    assert json.loads(project.read("OstProgress0.txt")) == {
        "% progress": 100,
        "seconds remaining": 0,
    }

    rows = project.table("OstModel0.txt")
    best = min(rows, key=lambda row: float(row[1]))
    assert rows[0] == project.table("expected/OstModel0.txt")[0]
    assert rows[-1] == ["26", *best[1:]]
    assert f"Objective Function : {best[1]}\n_DIAM_             : {best[3]}\n" in ours
    assert project.read("dds_status.out").startswith("STEP\tOBJ._FUNCTION\t_DIAM_\t_LEN_\n")
    assert project.table("dds_status.out")[-1] == ["25", best[1], *best[3:]]


@pytest.mark.parametrize("workers", ["1", "3"])
def test_regression_reaches_the_same_optimum(project, workers):
    project.classic_case("regression").cli("run", "--workers", workers)
    ours, theirs = (
        re.search(r"Optimal Parameter Set\n(.+?)\n\n", project.read(name), re.DOTALL)[1]
        for name in ("OstOutput0.txt", "expected/OstOutput0.txt")
    )
    assert ours == theirs


def test_real_files_convert_and_load_back(reference):
    files = [path for path in (reference / "real-ostin").iterdir() if path.name != "INDEX.tsv"]
    assert len(files) == 50
    absent = rf"(?m)^\s*ProgramType\s+({'|'.join(vocabulary.ABSENT_PROGRAM_TYPES)})"
    for path in files:
        complaints, again = Complaints(path.name), Complaints("config.toml")
        config, _ = parse_ostin(
            re.sub(absent, "ProgramType DDS", decode(path.read_bytes())), complaints
        )
        complaints.raise_if_any()
        assert parse_toml(to_toml(config), again) == config
        again.raise_if_any()
