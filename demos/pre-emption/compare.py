"""Runs the search without pre-emption and with it, and prints what each found and took."""

import os
from pathlib import Path

import ostrich_hpc

FOLDER = Path(__file__).parent


def report(title: str) -> None:
    result = ostrich_hpc.run(FOLDER / "ostIn.txt", workers=1)
    header, *rows = (line.split() for line in (FOLDER / "OstModel0.txt").read_text().splitlines())
    steps = sum(float(row[header.index("steps")]) for row in rows)
    x, y = result.x
    print(
        f"{title:<12}{result.runs:>5}{steps:>7.0f}{result.history.seconds.sum():>9.1f}"
        f"{x:>11.6f}{y:>11.6f}{result.objective:>14.6e}"
    )


if __name__ == "__main__":
    print(f"{'pre-emption':<12}{'runs':>5}{'steps':>7}{'seconds':>9}{'x':>11}{'y':>11}{'cost':>14}")
    os.environ["FINISH_EVERY_RUN"] = "yes"
    report("off")
    del os.environ["FINISH_EVERY_RUN"]
    report("on")
