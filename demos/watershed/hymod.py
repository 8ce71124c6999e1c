"""HYMOD (Boyle, 2001; Wagener et al., 2001): daily runoff from rain and evaporation.

Reads parameters.txt and the hymod_input.csv beside it, and writes discharge.csv. It stands for any
simulator, and so knows nothing of the calibration.
"""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

AREA_KM2 = 1.783
LITRES_A_SECOND = AREA_KM2 * 1e6 / 86400  # for 1 mm a day


def runoff(
    weather: Iterable[tuple[float, float]],
    capacity: float,
    shape: float,
    quick_share: float,
    quick_rate: float,
    slow_rate: float,
) -> Iterator[float]:
    """Each day's runoff in mm, from its rain and potential evaporation in mm."""
    # Soil stores have Pareto-distributed depths up to `capacity`, and fill to a common level.
    fullest = capacity / (1 + shape)
    soil, slow, quick = 0.0, 0.0, [0.0, 0.0, 0.0]
    for rain, demand in weather:
        level = capacity * (1 - (1 - soil / fullest) ** (1 / (1 + shape)))
        wetter = fullest * (1 - (1 - min(1.0, (level + rain) / capacity)) ** (1 + shape))
        excess = max(0.0, rain - (wetter - soil))
        soil = max(0.0, wetter - demand * wetter / fullest)

        # The excess drains through three quick linear reservoirs in a row, beside a slow one.
        flow = quick_share * excess
        for i in range(3):
            quick[i] += flow
            flow = quick_rate * quick[i]
            quick[i] -= flow
        slow += (1 - quick_share) * excess
        base_flow = slow_rate * slow
        slow -= base_flow
        yield flow + base_flow


def main() -> None:
    settings = (line.split("=") for line in Path("parameters.txt").read_text().splitlines())
    parameters = {name.strip(): float(value) for name, value in settings}
    with Path(__file__).with_name("hymod_input.csv").open(newline="") as file:
        days = list(csv.reader(file, delimiter=";"))[1:]
    flows = runoff(((float(day[1]), float(day[2])) for day in days), **parameters)
    with Path("discharge.csv").open("w") as file:
        file.write("date,discharge\n")
        for day, flow in zip(days, flows, strict=True):
            iso_date = "-".join(reversed(day[0].split(".")))
            file.write(f"{iso_date},{flow * LITRES_A_SECOND:.6f}\n")


if __name__ == "__main__":
    main()
