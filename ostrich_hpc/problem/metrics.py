"""Measures of the fit between simulated and observed values."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ostrich_hpc.problem.space import Vector


def sum_of_squares(observed: Vector, simulated: Vector) -> float:
    errors = observed - simulated
    return float(np.einsum("i,i", errors, errors))  # `@` would wake BLAS's threads


def sum_of_absolutes(observed: Vector, simulated: Vector) -> float:
    return float(np.abs(observed - simulated).sum())


def spread(observed: Vector) -> float:
    return float(np.square(observed - observed.mean()).sum())


def nse(observed: Vector, simulated: Vector) -> float:
    """Nash and Sutcliffe (1970)."""
    return 1 - sum_of_squares(observed, simulated) / spread(observed)


def kge(observed: Vector, simulated: Vector) -> float:
    """Gupta, Kling, Yilmaz and Martinez (2009). A constant simulation has correlation 0."""
    covariation = ((observed - observed.mean()) * (simulated - simulated.mean())).sum()
    variability = math.sqrt(spread(simulated) / spread(observed))
    correlation = covariation / (variability * spread(observed)) if variability else 0.0
    volume = simulated.mean() / observed.mean()
    return 1 - math.hypot(correlation - 1, variability - 1, volume - 1)


def rmse(observed: Vector, simulated: Vector) -> float:
    return math.sqrt(sum_of_squares(observed, simulated) / len(observed))


def mae(observed: Vector, simulated: Vector) -> float:
    return sum_of_absolutes(observed, simulated) / len(observed)


def percent_bias(observed: Vector, simulated: Vector) -> float:
    """Positive when the model gives too much."""
    return float(100 * (simulated - observed).sum() / abs(observed.sum()))


@dataclass(frozen=True)
class Metric:
    label: str
    compute: Callable[[Vector, Vector], float]
    ideal: float = 0.0  # its value for a perfect fit; the distance from it is minimised
    weighted: bool = False  # whether the observations' weights apply


METRICS = {
    "sse": Metric("WSSE", sum_of_squares, weighted=True),
    "sae": Metric("SAWE", sum_of_absolutes, weighted=True),
    "nse": Metric("NSE", nse, ideal=1.0),
    "kge": Metric("KGE", kge, ideal=1.0),
    "rmse": Metric("RMSE", rmse),
    "mae": Metric("MAE", mae),
    "bias": Metric("bias %", percent_bias),
}


@dataclass(frozen=True)
class Transform:
    """What is done to both sides before they are compared."""

    kind: str = "none"  # or "log", "sqrt"
    offset: float = 0.0
    box_cox: float = 1.0

    def __call__(self, values: Vector) -> Vector:
        """Values outside the transform's domain become NaN or infinite."""
        if self.kind != "none":
            shifted = values + self.offset
            return np.log(shifted) if self.kind == "log" else np.sqrt(shifted)
        if self.box_cox == 1:
            return values
        power = self.box_cox
        transformed = (values**power - 1) / power if power else np.log(values)
        return np.where(values < 0, values, transformed)  # as OSTRICH leaves negative values


NO_TRANSFORM = Transform()
