"""The best fit, from several starts."""

import math
import time
from collections.abc import Callable

import numpy as np

from epidsl.errors import EpidslError
from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.descent import Minima, Quadratic, descend
from epidsl.studies.fitting.problem import Problem

_CANDIDATES_PER_START = 16
_DECADES = np.array([0.5, 1, 2, 4])
_MOST_ROUNDS = 5
_NEGLIGIBLE = 1e-10
_TIE = 1e-7
_AS_WELL = 1e-4


def search(problem: Problem, starts: int, seed: int, deadline: float, tick: Callable[[], None]) -> Minima:
    """The minima found, the best first.

    The declared values are one start. The others are the most promising of a seeded scatter about them, and
    the search is repeated about the best fit for as long as that improves it.
    """
    generator = np.random.default_rng(seed)
    centre = problem.declared
    found = refine(problem, _starts(problem, centre, starts, generator), deadline, tick)
    for _ in range(_MOST_ROUNDS - 1 if starts > 1 else 0):
        if time.monotonic() > deadline:
            break
        best = found.values[0]
        more = refine(problem, _starts(problem, found.points[0], starts, generator), deadline, tick)
        found = merged(problem, found, more)
        if not found.values[0] < best:
            break
    if not np.isfinite(found.values[0]):
        error = problem.predict.solve(problem.values(centre[np.newaxis])[0]).error(0)
        cause = error or "an observed formula is not a finite number"
        raise EpidslError(f"the fit failed from every start; at the declared values, {cause}")
    return found


def as_declared(problem: Problem, minima: Minima, spare: list[int], deadline: float) -> Minima:
    """With the `spare` unknowns, which the data leave free, at their declared values if that fits as well."""
    declared, bounds = problem.declared, problem.bounds.copy()
    bounds[:, spare] = declared[spare]
    # The others make up for the move: by as much, as in a ratio, or by the opposite, as in a product.
    best, move = minima.points[0], (declared - minima.points[0])[spare[0]]
    moves = move * np.eye(len(best))[: len(problem.inputs)]
    starts = np.clip(np.vstack([best, declared, best + moves, best - moves]), *bounds)
    held, least = refine(problem, starts, deadline, lambda: None, bounds), minima.values[0]
    if held.values[0] > least + _AS_WELL * problem.loss.unit(least, len(problem.loss.data)):
        return minima
    return Minima(
        np.concatenate([held.points[:1], minima.points]),
        np.concatenate([held.values[:1], minima.values]),
        np.concatenate([held.converged[:1], minima.converged]),
    )


def refine(
    problem: Problem, starts: Floats, deadline: float, tick: Callable[[], None], bounds: Floats | None = None
) -> Minima:
    bounds = problem.bounds if bounds is None else bounds
    least = problem.loss.unit(0, 1)

    def objective(points: Floats, _: object) -> Quadratic:
        tick()
        return problem.quadratic(points)

    found = descend(
        objective, starts, bounds, lambda gain, value: gain <= _NEGLIGIBLE * (value + least), deadline
    )
    return merged(problem, found)


def merged(problem: Problem, *parts: Minima) -> Minima:
    """With the best first. Of equal fits the earliest wins, which keeps near the declared values."""
    found = Minima(*map(np.concatenate, zip(*parts, strict=True)))
    best = found.values.min()
    tied = found.values <= best + _TIE * (best + problem.loss.unit(0, 1))
    order = np.lexsort((~found.converged, np.where(tied, best, found.values)))
    return Minima(*(part[order] for part in found))  # type: ignore[arg-type]


def _starts(problem: Problem, centre: Floats, count: int, generator: np.random.Generator) -> Floats:
    if count == 1:
        return centre[np.newaxis]
    candidates = _scatter(problem, centre, count * _CANDIDATES_PER_START, generator)
    deviance = problem.deviance(candidates)
    # The very best tend to share one valley, so half of the starts come from further down the list.
    ranked = np.argsort(deviance)[: max(count, np.count_nonzero(np.isfinite(deviance)) // 2)]
    best, rest = ranked[: count // 2], ranked[count // 2 :]
    chosen = [*best, *generator.choice(rest, count - 1 - len(best), replace=False)]
    return np.vstack([centre, candidates[chosen]])


def _scatter(problem: Problem, centre: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Near and far about the centre, and evenly over a domain that is finite."""
    points = np.tile(centre, (count, 1))
    for k, axis in enumerate(problem.axes[: len(problem.inputs)]):
        middle = centre[k] if centre[k] else axis.place(axis.typical)
        reach = math.log(10) * np.resize(_DECADES, count)
        low, high = np.clip([middle - reach, middle + reach], *axis.ends)
        points[:, k] = generator.uniform(low, high)
        if math.isfinite(axis.high - axis.low):
            points[::3, k] = axis.place(generator.uniform(axis.low, axis.high, len(points[::3])))
    return points
