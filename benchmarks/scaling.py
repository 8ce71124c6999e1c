"""Time and memory of the largest real set-ups, of ten times those, and of a long report."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from ostrich_hpc import minimize


def measured(folder: Path, *command: str) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    process = subprocess.Popen(["ostrich-hpc", *command], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert not status
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def write_set_up(folder: Path, size: int) -> None:
    """At size 1: 500 parameters, 2,000 observations, 140 templates, and one of 200 kB."""
    names = [f"_p{i}_" for i in range(500 * size)]
    pairs = [f"{i}.tpl ; {i}.txt" for i in range(140 * size)]
    for i in range(len(pairs)):
        rows = (
            f"{names[row % len(names)]} {'x_' * 46}\n" for row in range(3 if i else 2000 * size)
        )
        (folder / f"{i}.tpl").write_text("".join(rows))
    groups = {
        "FilePairs": pairs,
        "Params": [f"{name} 1 0 2 none none none" for name in names],
        "Observations": [f"o{i} 1.5 1 0.txt ; OST_NULL {i} 1" for i in range(2000 * size)],
        "DDS": ["MaxIterations 20"],
        "MathAndStats": ["NoStats"],
    }
    lines = [
        line for name, rows in groups.items() for line in (f"Begin{name}", *rows, f"End{name}")
    ]
    (folder / "ostIn.txt").write_text(
        "\n".join(["ProgramType DDS", "ModelExecutable true", *lines])
    )


def main() -> None:
    for size in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            write_set_up(Path(folder), size)
            print(
                "Size {}, 20 runs: {:.1f} s, {:.0f} MB".format(size, *measured(Path(folder), "run"))
            )
    with tempfile.TemporaryDirectory() as folder:
        minimize(lambda x: x @ x, [(-5, 5)] * 30, "dds", 100_000, 1, directory=folder)
        begun = time.perf_counter()
        measured(Path(folder), "report")
        size = Path(folder, "OstReport.html").stat().st_size / 1e6
        print(f"The report of 100,000 runs: {time.perf_counter() - begun:.0f} s, {size:.1f} MB")


if __name__ == "__main__":
    main()
