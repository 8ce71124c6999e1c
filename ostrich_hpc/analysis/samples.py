"""Summaries of weighted samples, and whether Markov chains have converged."""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from ostrich_hpc.problem.space import Matrix, Vector


def band(draws: Matrix, weights: Vector, percent: float) -> Matrix:
    """The lower limit, the median and the upper limit of each column, as three rows."""
    shares = [0.5 - percent / 200, 0.5, 0.5 + percent / 200]
    return np.quantile(draws, shares, axis=0, weights=weights, method="inverted_cdf")


def median_gap(best: float, costs: Sequence[float]) -> float:
    """How far the median lies above the best, as a share of the larger of them."""
    median = statistics.median(costs)
    if median == math.inf:
        return 1.0
    return (median - best) / max(abs(median), abs(best)) if median > best else 0.0


def r_hat(chains: Matrix) -> float:
    """Split R-hat (Gelman et al., 2013, 11.4), of draws with a column for each chain."""
    within, total = _variances(_halves(chains))
    return math.sqrt(total / within) if within else math.inf


def effective_size(chains: Matrix) -> float:
    """Gelman et al. (2013, 11.5), summed over Geyer's (1992) initial monotone sequence."""
    halves = _halves(chains)
    within, total = _variances(halves)
    if not within:
        return 1.0
    length = len(halves)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=0), 2 * length, axis=0)) ** 2
    covariances = np.fft.irfft(spectrum, axis=0)[:length].mean(axis=1) / (length - 1)
    correlations = 1 - (within - covariances) / total
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return halves.size / max(1.0, float(time))


def _halves(chains: Matrix) -> Matrix:
    half = len(chains) // 2
    return np.hstack([chains[:half], chains[len(chains) - half :]])


def _variances(chains: Matrix) -> tuple[float, float]:
    """Within the chains, and of the target as all of them together suggest it."""
    if (length := len(chains)) < 2 or not np.ptp(chains, axis=0).any():
        return 0.0, 0.0
    within = float(chains.var(axis=0, ddof=1).mean())
    return within, within * (length - 1) / length + float(chains.mean(axis=0).var(ddof=1))
