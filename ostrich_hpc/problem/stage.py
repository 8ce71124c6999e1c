"""A part of a problem: some of its parameters, and an objective made of its recorded terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ostrich_hpc.problem.problem import Problem
from ostrich_hpc.problem.space import Mask, Vector
from ostrich_hpc.problem.trial import Trial


@dataclass(frozen=True, eq=False)
class Stage:
    problem: Problem  # with the stage's own objective
    columns: Sequence[int]  # where its terms stand among those that a run records
    free: Mask

    @property
    def size(self) -> int:
        return int(self.free.sum())

    @property
    def names(self) -> list[str]:
        pairs = zip(self.problem.parameters.free, self.free, strict=True)
        return [parameter.name for parameter, is_free in pairs if is_free]

    def cost(self, terms: Vector, penalty: float) -> float:
        objective = self.problem.objective
        return objective.penalised(objective.unpenalised(terms[self.columns].tolist()), penalty)

    def rescored(self, trial: Trial) -> Trial:
        if not trial.ok:
            return trial
        assert trial.terms is not None
        objective, residuals = self.problem.objective, None
        if trial.simulated is not None and objective.is_least_squares:
            residuals = objective.residuals(trial.simulated, {})
        return replace(trial, cost=self.cost(trial.terms, trial.penalty), residuals=residuals)
