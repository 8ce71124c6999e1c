"""Bounded least squares after Levenberg (1944) and Marquardt (1963), scaled as by Moré (1978)."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ostrich_hpc.algorithms.declaration import Algorithm, Classic, Options
from ostrich_hpc.algorithms.derivatives import jacobian, residuals_of
from ostrich_hpc.algorithms.search import Search
from ostrich_hpc.errors import InputError
from ostrich_hpc.problem.space import Matrix, Space, Vector
from ostrich_hpc.problem.trial import Trial

_LAMBDA_RANGE = (1e-20, 1e20)


class LevenbergMarquardtOptions(Options):
    initial_lambda: float = Field(default=0.1, gt=0)
    """The first damping. A large one gives short steps down the gradient."""
    lambda_factor: float = Field(default=4.0, gt=1)
    """What lambda is first divided or multiplied by in an iteration."""
    move_limit: float = Field(default=0.3, gt=0)
    """The most that a parameter moves in an iteration, as a share of its range."""
    tolerance: float = 1e-6
    """Stop when two iterations in a row each gain less than this share of the objective."""
    sufficient_ratio: float = 0.3
    """Try no more lambdas once the objective has fallen to this share of its last value."""
    lambda_tolerance: float = 0.01
    """Try a smaller lambda only if it promises to gain this share of the objective."""
    max_lambdas: int = Field(default=10, ge=1)
    """The most lambdas to try in an iteration."""
    max_iterations: int = Field(default=100, ge=0)
    """The most Jacobians to compute."""


async def levenberg_marquardt(search: Search, options: LevenbergMarquardtOptions) -> None:
    here = await search.first_success()
    if not here.ok:
        return
    if here.residuals is None:
        raise InputError(
            "Levenberg-Marquardt needs residuals, but the function returned a single number. "
            "Return the vector of residuals, or choose another algorithm."
        )
    search.can_use_at_most(search.space.size * (1 if search.differences.scheme == "forward" else 2))
    damping, scale, small_gains = options.initial_lambda, np.zeros(search.space.size), 0
    search.note_iteration(0, here, damping)
    for iteration in range(1, options.max_iterations + 1):
        slopes = await jacobian(search, here)
        scale = np.maximum(scale, np.linalg.norm(slopes, axis=0))
        if not slopes.any():
            search.say("No parameter has any effect here, so Levenberg-Marquardt stopped.")
            return
        model = _LinearModel.around(here, slopes, scale, search.space, options.move_limit)
        better, damping = await _try_lambdas(search, model, damping, options)
        search.note_iteration(iteration, better, damping)
        gain = _phi(here) - _phi(better)
        small_gains = small_gains + 1 if gain < options.tolerance * _phi(here) else 0
        if better is here or small_gains == 2:
            return
        here = better


def _phi(trial: Trial) -> float:
    return float(np.square(residuals_of(trial)).sum()) if trial.ok else math.inf


@dataclass(frozen=True, eq=False)
class _LinearModel:
    """The residuals near `base`, reduced to |triangle z - target|² in scaled steps z."""

    base: Trial
    triangle: Matrix
    target: Vector
    units: Vector  # the step in each coordinate for z = 1; zero where it is held
    lowest: Vector
    highest: Vector

    @classmethod
    def around(
        cls, base: Trial, slopes: Matrix, scale: Vector, space: Space, move_limit: float
    ) -> "_LinearModel":
        moves = slopes.any(axis=0)
        reach = np.maximum(move_limit * space.range, space.integer)
        orthogonal, triangle = np.linalg.qr(slopes[:, moves] / scale[moves])
        return cls(
            base,
            triangle,
            target=-orthogonal.T @ residuals_of(base),
            units=np.divide(1, scale, out=np.zeros_like(scale), where=moves),
            lowest=(np.maximum(space.lower - base.x, -reach) * scale)[moves],
            highest=(np.minimum(space.upper - base.x, reach) * scale)[moves],
        )

    def step(self, damping: float) -> tuple[Vector, float]:
        """The best damped step within the bounds and the move limit, and the gain it promises."""
        size = len(self.lowest)
        matrix = np.vstack([self.triangle, math.sqrt(damping) * np.eye(size)])
        target = np.concatenate([self.target, np.zeros(size)])
        z = np.linalg.lstsq(matrix, target)[0]
        if (z < self.lowest).any() or (z > self.highest).any():
            from scipy.optimize import lsq_linear  # slow to import

            unit = np.linalg.norm(target)  # the solver's tolerance is absolute
            bounds = (self.lowest / unit, self.highest / unit)
            z = unit * lsq_linear(matrix, target / unit, bounds, method="bvls", tol=1e-14).x
        change = self.triangle @ z
        step = self.units.copy()
        step[step > 0] *= z
        return step, float(change @ (2 * self.target - change))


async def _try_lambdas(
    search: Search, model: _LinearModel, damping: float, options: LevenbergMarquardtOptions
) -> tuple[Trial, float]:
    """Lower lambda while that pays. If the first step is uphill, raise it until one is not.

    The factor is squared at each try, so that a timid one still finds the right magnitude.
    """
    base = best = model.base
    factor, lowering, promised = options.lambda_factor, True, 0.0
    trying = damping / factor
    for _ in range(options.max_lambdas):
        trying = min(max(trying, _LAMBDA_RANGE[0]), _LAMBDA_RANGE[1])
        step, promise = model.step(trying)
        x = search.space.nearest(base.x + step)
        if best is not base and promise - promised < options.lambda_tolerance * _phi(best):
            break
        if (x == base.x).all() or promise <= np.finfo(float).eps * _phi(base):
            break
        trial = await search.evaluate(x)
        if _phi(trial) < _phi(best):
            best, damping, promised = trial, trying, promise
            if not lowering or _phi(best) <= options.sufficient_ratio * _phi(base):
                break
        elif best is not base:
            break
        else:
            lowering = False
        trying = trying / factor if lowering else trying * factor
        factor = min(factor**2, 1e3)
    return best, damping


LEVENBERG_MARQUARDT = Algorithm(
    name="levenberg-marquardt",
    summary="Local least squares. The fewest runs when the model is smooth and the start is fair.",
    run=levenberg_marquardt,
    options=LevenbergMarquardtOptions,
    parallel="the runs of each Jacobian",
    citation="Levenberg (1944), Marquardt (1963)",
    residuals="needed",
    classic=Classic(
        title="Levenberg-Marquardt",
        program_types={"Levenberg-Marquardt": ("LevMar",)},
        keys={
            "InitialLambda": "initial_lambda",
            "LambdaScaleFactor": "lambda_factor",
            "MoveLimit": "move_limit",
            "AlgorithmConvergenceValue": "tolerance",
            "LambdaPhiRatio": "sufficient_ratio",
            "LambdaRelReduction": "lambda_tolerance",
            "MaxLambdas": "max_lambdas",
            "MaxIterations": "max_iterations",
        },
        defaults={
            "initial_lambda": 10.0,
            "lambda_factor": 1.1,
            "move_limit": 0.1,
            "tolerance": 1e-4,
            "max_iterations": 30,
        },
        record_header=("iter  obj. function  ", "lambda"),
        notes_iterations=True,
        iteration_limit="max_iterations",
        metrics="Algorithm         : Levenberg-Marquardt\n"
        "Max Iterations    : {max_iterations}\n"
        "Actual Iterations : {iterations}\n"
        "Convergence Val   : {tolerance:f}\n"
        "LPRCV             : {sufficient_ratio:f}\n"
        "LRRCV             : {lambda_tolerance:f}\n"
        "Max Lambda Trials : {max_lambdas}\n"
        "Move Limit        : {move_limit:f}\n"
        "Total Alg Evals   : {spent}",
    ),
)
