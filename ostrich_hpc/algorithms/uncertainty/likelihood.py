"""How likely the observations are, given a run."""

import math
import sys
from typing import Literal

import numpy as np
from pydantic import Field

from ostrich_hpc.algorithms.derivatives import require_residuals, residuals_of
from ostrich_hpc.algorithms.uncertainty.sample import SampleOptions
from ostrich_hpc.problem.trial import Trial


class LikelihoodOptions(SampleOptions):
    likelihood: Literal["stedinger", "beven", "gaussian", "cost"] = "stedinger"
    """With F the sum of m squared residuals: `"stedinger"` is F^(-m/2), for normal errors of
    unknown size. `"beven"` is F^(-shaping). `"gaussian"` is exp(-F/2), for observations with a
    known `sd`. With `"cost"`, the cost is itself minus the log-likelihood."""
    shaping: float = Field(default=0.5, gt=0)
    """The exponent of `"beven"`."""

    @property
    def takes_any_objective(self) -> bool:
        return self.likelihood == "cost"

    def misfit(self, trial: Trial) -> float:
        """F, or the cost where that is all there is."""
        if self.likelihood == "cost" or not trial.ok:
            return trial.cost
        require_residuals(trial, f'The likelihood "{self.likelihood}"')
        return max(float(np.square(residuals_of(trial)).sum()), sys.float_info.min)

    def log_likelihood(self, trial: Trial) -> float:
        misfit = self.misfit(trial)
        if self.likelihood == "cost" or not trial.ok:
            return -misfit
        if self.likelihood == "gaussian":
            return -misfit / 2
        return -self.exponent(trial) * math.log(misfit)

    def exponent(self, trial: Trial) -> float:
        return self.shaping if self.likelihood == "beven" else len(residuals_of(trial)) / 2


def accepts(new: float, old: float, rng: np.random.Generator) -> bool:
    """Metropolis's rule, for logarithms. A chain leaves a failed run for any other point."""
    return new >= old - rng.exponential()
