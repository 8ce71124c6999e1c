"""What the supervisor does for pilot-point fields: ready their weights, and describe them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ostrich_hpc import names
from ostrich_hpc.checkpoint.lock import is_locked
from ostrich_hpc.config.setup import Setup
from ostrich_hpc.model.arrays import write_array
from ostrich_hpc.model.fields import FieldMaker
from ostrich_hpc.model.interrupts import Interrupts
from ostrich_hpc.model.weights import provide_weights, remove_other_weights
from ostrich_hpc.problem.field import Field, Zone
from ostrich_hpc.problem.space import Scale
from ostrich_hpc.problem.variogram import experimental_semivariogram

_MOST_CLASSES = 12


def ready_weights(setup: Setup, others_are_in_use: bool = False) -> None:
    if setup.fields and not others_are_in_use:
        remove_other_weights(setup.model.fields, setup.folder)
    for field, spec in zip(setup.fields, setup.model.fields, strict=True):
        provide_weights(field, spec)


def check_fields(setup: Setup, interrupts: Interrupts) -> Iterator[str]:
    """Lines for `check`, which also leaves each field's kriging variance behind."""
    with interrupts.raising():
        ready_weights(setup, others_are_in_use=is_locked(setup.folder))
    for field, spec in zip(setup.fields, setup.model.fields, strict=True):
        variance = FieldMaker(spec).kriging_variance()
        file = f"{names.KRIGING}/{field.name}-variance.txt"
        write_array(setup.folder / file, variance)
        is_measured = np.concatenate([zone.is_measured for zone in field.zones])
        yield (
            f"Field {field.name} has {variance.size:,} cells, {np.sum(~is_measured)} free points "
            f"and {np.sum(is_measured)} measured."
        )
        yield f"  Its kriging variance, which is at most {variance.max():.4g}, is in {file}."
        for zone in field.zones:
            yield from _semivariogram(field, zone)


def _semivariogram(field: Field, zone: Zone) -> Iterator[str]:
    points, values = zone.kriging.points[zone.is_measured], zone.values[zone.is_measured]
    if len(points) < 3:
        return
    classes = min(_MOST_CLASSES, math.ceil(len(points) / 2))
    found = experimental_semivariogram(points, values, classes)
    subject = "values" if field.scale is Scale.LINEAR else f"values' {field.scale}"
    yield f"  The semivariogram of the measured {subject}{zone.label and f' in zone {zone.label}'}:"
    yield _row(["distance", "pairs", "measured", zone.kriging.variogram.model])
    modelled = zone.kriging.variogram(found.distance)
    for distance, semivariance, pairs, model in zip(*found, modelled, strict=True):
        yield _row([f"{distance:.5g}", str(pairs), f"{semivariance:.4g}", f"{model:.4g}"])


def _row(cells: Sequence[str]) -> str:
    return "".join(cell.rjust(13) for cell in cells)
