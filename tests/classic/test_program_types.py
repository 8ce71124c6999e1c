"""Every ProgramType that optimises, on OSTRICH's defaults."""

import re

import pytest

from ostrich_hpc import run
from ostrich_hpc.algorithms import ALGORITHMS
from ostrich_hpc.config.files import read_config
from ostrich_hpc.config.toml_writer import to_toml

PROGRAM_TYPES = [n for a in ALGORITHMS.values() if a.has_optimum for n in a.classic.program_types]
OSTIN = """\
ProgramType {}
ModelExecutable stand-in
RandomSeed 11
MaxModelRuns 1200
PreserveBestModel ./save.sh
BeginFilePairs
in.tpl ; in.txt
EndFilePairs
BeginParams
_A_ -4 -5 5
_B_ 900 0 1000
_C_ 0.001 0 0.01
EndParams
BeginObservations
a 3.5 1 in.txt ; OST_NULL 0 1
b 200 0.01 in.txt ; OST_NULL 0 2
c 0.008 1000 in.txt ; OST_NULL 0 3
EndObservations
"""
AT_THE_START = 7.5**2 + 7**2 + 7**2


@pytest.mark.parametrize("program_type", PROGRAM_TYPES)
def test_makes_progress_reports_the_true_best_and_saves_it(project, program_type):
    # The observations are read from the model's own input, so a function that does nothing will do.
    config = to_toml(read_config(project.write("ostIn.txt", OSTIN.format(program_type))).config)
    project.write("config.toml", re.sub("command .*", 'function = "builtins:len"', config))
    project.write("in.tpl", "_A_ _B_ _C_\n")
    project.write("save.sh", "#!/bin/sh\ncat in.txt >> saved.txt\n")
    result = run(project / "config.toml")

    assert result.objective < AT_THE_START / 6
    lowest = min(project.table("OstModel0.txt"), key=lambda row: float(row[1]))[1]
    assert f"Optimal Parameter Set\nObjective Function : {lowest}\n" in project.read(
        "OstOutput0.txt"
    )
    saved = project.read("saved.txt").splitlines()
    assert saved[-1] == saved[-2] == project.read("OstBest/in.txt").strip()
