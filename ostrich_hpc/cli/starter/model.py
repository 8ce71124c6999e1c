"""A stand-in for your simulator: the water level in a well, falling back after a flood."""

import math
from pathlib import Path

settings = dict(line.split() for line in Path("input.txt").read_text().splitlines())
base, rise, rate = (float(settings[name]) for name in ("base", "rise", "rate"))
rows = [f"{day},{base + rise * math.exp(-rate * day):.6f}\n" for day in range(31)]
Path("levels.csv").write_text("day,level\n" + "".join(rows))
