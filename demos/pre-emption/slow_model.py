"""Builds up (x - 5)² + (y - 8)² in slow steps, as a simulator builds up its error day by day.

The sum only grows, so a run whose sum has passed the cost to beat can stop and report it as it is.
Reads input.txt and writes output.txt. With FINISH_EVERY_RUN set, it never stops early.
"""

import os
import time
from pathlib import Path

STEPS = 100
SECONDS_A_STEP = 0.0005


def simulate(x: float, y: float, to_beat: float) -> tuple[float, int]:
    """The cost so far, and the steps taken."""
    cost, steps = 0.0, 0
    while steps < STEPS and cost <= to_beat:
        time.sleep(SECONDS_A_STEP)
        cost += ((x - 5) ** 2 + (y - 8) ** 2) / STEPS
        steps += 1
    return cost, steps


if __name__ == "__main__":
    x, y, to_beat = map(float, Path("input.txt").read_text().split())
    cost, steps = simulate(x, y, float("inf") if "FINISH_EVERY_RUN" in os.environ else to_beat)
    Path("output.txt").write_text(f"cost {cost!r}\nsteps {steps}\n")
