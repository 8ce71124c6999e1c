"""Golden section (Kiefer, 1953) and Brent's method (1973, chapter 5).

Each leaves its answer in `line.best`. A failed run counts as uphill.
"""

import math

from ostrich_hpc.algorithms.local.line import RESOLUTION, Line

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_SECTION = 2 - _GOLDEN_RATIO


async def golden_section(line: Line, first_step: float, tolerance: float) -> None:
    """Cut 38.2% off the bracket with each run, until it is no wider than the tolerance."""
    tolerance = max(tolerance, RESOLUTION)
    low, best, high = await _bracket(line, max(first_step, tolerance))
    while high - low > tolerance:
        step = best + _SECTION * _larger_part(low, best, high)
        low, best, high = await _narrowed(line, low, best, high, step)


async def brent(line: Line, first_step: float, tolerance: float) -> None:
    """Go to the vertex of a parabola while that converges, and else take a golden section."""
    tolerance = max(tolerance, RESOLUTION)
    low, best, high = await _bracket(line, max(first_step, tolerance))
    costs = {step: await line.cost(step) for step in (best, low, high)}
    move = earlier_move = high - low
    least = tolerance / 4
    while abs(larger_part := _larger_part(low, best, high)) > 2 * least:
        vertex = parabola_vertex(dict(sorted(costs.items(), key=lambda pair: pair[1])[:3]))
        converging = abs(earlier_move) > least and abs(vertex - best) < abs(earlier_move) / 2
        if converging and low < vertex < high:
            earlier_move, move = move, vertex - best
            if min(vertex - low, high - vertex) < 2 * least:
                move = math.copysign(least, larger_part)
        else:
            earlier_move, move = larger_part, _SECTION * larger_part
        step = best + math.copysign(max(abs(move), least), move)
        costs[step] = await line.cost(step)
        low, best, high = await _narrowed(line, low, best, high, step)


def parabola_vertex(costs: dict[float, float]) -> float:
    """The lowest point of the parabola through three steps, or infinity if there is none."""
    if len(costs) < 3 or math.inf in costs.values():
        return math.inf
    (a, cost_a), (b, cost_b), (c, cost_c) = costs.items()
    slope = (cost_b - cost_a) / (b - a)
    curvature = ((cost_c - cost_b) / (c - b) - slope) / (c - a)
    return (a + b - slope / curvature) / 2 if 0 < curvature < math.inf else math.inf


async def _bracket(line: Line, first_step: float) -> tuple[float, float, float]:
    """Three steps in order, of which the second is the best. At a bound, two of them are equal."""
    behind, best = 0.0, await line.opening(first_step)
    if await line.cost(best) >= await line.cost(behind):
        behind, best = best, behind
    while True:
        ahead = line.within(best + _GOLDEN_RATIO * (best - behind))
        if await line.cost(ahead) >= await line.cost(best):
            return min(behind, ahead), best, max(behind, ahead)
        behind, best = best, ahead


def _larger_part(low: float, best: float, high: float) -> float:
    return max(high - best, low - best, key=abs)


async def _narrowed(
    line: Line, low: float, best: float, high: float, step: float
) -> tuple[float, float, float]:
    if await line.cost(step) < await line.cost(best):
        best, step = step, best
    return (step, best, high) if step < best else (low, best, step)
