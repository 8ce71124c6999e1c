"""Ackley's function: a funnel covered in dimples. Reads point.txt and writes value.txt."""

import math
from collections.abc import Sequence
from pathlib import Path

LOWEST_AT = (7.0, -12.0)  # off-centre, so that drifting to the middle is no help


def ackley(point: Sequence[float]) -> float:
    offsets = [x - lowest for x, lowest in zip(point, LOWEST_AT, strict=True)]
    distance = math.sqrt(sum(x * x for x in offsets) / len(offsets))
    ripple = sum(math.cos(2 * math.pi * x) for x in offsets) / len(offsets)
    return 20 * (1 - math.exp(-0.2 * distance)) + math.e - math.exp(ripple)


if __name__ == "__main__":
    point = [float(word) for word in Path("point.txt").read_text().split()]
    Path("value.txt").write_text(f"ackley {ackley(point)!r}\n")
