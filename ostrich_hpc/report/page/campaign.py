"""A campaign as the report sees it: all of it comes from the checkpoint."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ostrich_hpc.checkpoint.description import Column
from ostrich_hpc.checkpoint.log import Log, Rows, may_be_best
from ostrich_hpc.checkpoint.store import read_observations, read_simulated
from ostrich_hpc.problem.objective import Observations
from ostrich_hpc.problem.space import Matrix, Vector


class Series(NamedTuple):
    """A series, or the single observations, with the best run's counterpart."""

    name: str
    label: str  # with its unit
    keys: NDArray[Any]  # dates, numbers or positions
    observed: Vector  # NaN where nothing counts
    simulated: Vector
    weights: Vector
    band: Matrix | None  # the lower and the upper limits

    @property
    def residuals(self) -> Vector:
        return (self.weights * (self.observed - self.simulated))[np.isfinite(self.observed)]


@dataclass(frozen=True, eq=False)
class Campaign:
    log: Log
    folder: Path

    @property
    def kind(self) -> str:
        return self.log.description.legs[-1].kind

    @property
    def columns(self) -> list[Column]:
        return self.log.description.parameters[: self.log.description.free_count]

    @cached_property
    def tried(self) -> Rows:
        """The runs that could have been the answer."""
        return self.log.rows[may_be_best(self.log.rows)]

    @property
    def is_transformed(self) -> bool:
        description = self.log.description
        return description.box_cox != 1 or any(
            re.search(r"\((log|sqrt)", t) for t in description.terms
        )

    def unit(self, table: str, name: str) -> str:
        return str(self.log.description.configuration.get(table, {}).get(name, {}).get("unit", ""))

    def label(self, table: str, name: str) -> str:
        return f"{name} ({unit})" if (unit := self.unit(table, name)) else name

    @property
    def band_label(self) -> str:
        if sample := self.log.found("sample"):
            return f"{sample['confidence']:g}% of the sample"
        return f"{self.log.found('statistics').get('confidence', 0):g}% linear interval"

    @cached_property
    def series(self) -> list[Series]:
        log, observations = self.log, read_observations(self.folder)
        simulated = read_simulated(self.folder, log, log.best.number) if log.best else None
        if simulated is None:
            return []
        if not observations.names:  # a function's own residuals
            zeros = np.zeros_like(simulated)
            return [Series("", "", 1 + np.arange(len(zeros)), zeros, -simulated, zeros + 1, None)]
        singles = len(log.description.configuration.get("observations", ()))
        owners = np.array(
            [n.rpartition("[")[0] if i >= singles else "" for i, n in enumerate(observations.names)]
        )
        return [
            self._series(name, np.flatnonzero(owners == name), observations, simulated)
            for name in dict.fromkeys(owners.tolist())
        ]

    def _series(
        self, name: str, rows: NDArray[np.intp], known: Observations, simulated: Vector
    ) -> Series:
        keys = _keys([known.names[row][len(name) + 1 : -1] if name else "?" for row in rows])
        weights, band = known.weights[rows], self._band
        return Series(
            name or "Observations",
            self.label("series", name) or "Value",
            keys,
            np.where(weights > 0, known.values[rows], np.nan),
            simulated[rows],
            weights,
            None if band is None else band[:, rows],
        )

    @cached_property
    def _band(self) -> Matrix | None:
        if found := self.log.found("statistics"):
            margins = np.outer([-1, 1], found["t_value"] * found["simulated_sd"])
            return np.asarray(found["simulated"] + margins)
        bands = self.log.findings.get("bands/simulated")
        return None if bands is None else bands[::2]


def _keys(texts: list[str]) -> NDArray[Any]:
    for kind in ("float64", "datetime64[s]"):
        try:
            return np.array(texts, dtype=kind)
        except ValueError:
            continue
    return 1 + np.arange(len(texts))
