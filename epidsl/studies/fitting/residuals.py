"""Signs that the data break an assumption on which the intervals rest."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.losses import LEAST_MEAN, Loss, Poisson
from epidsl.studies.fitting.observations import Column
from epidsl.studies.fitting.problem import Problem

_RARE = 0.002
_FEWEST = 8
# Below this expected count a single case would dominate Pearson's statistic.
_SMALL_COUNT = 1.0
_EXACT = 1e-5


def residual_notes(problem: Problem, mean: Floats, dispersions: Floats) -> Iterator[str]:
    loss, columns = problem.loss, problem.observations.columns
    residuals = (loss.data - mean) / np.sqrt(loss.variance(mean, dispersions))
    ends = np.cumsum([len(column.values) for column in columns])[:-1]
    if np.abs(loss.data - mean).max() <= _EXACT * np.abs(loss.data).max():
        return
    for column, fitted, misses in zip(columns, np.split(mean, ends), np.split(residuals, ends), strict=True):
        if isinstance(loss, Poisson):
            yield from _count_notes(problem, column, fitted)
            misses = misses[fitted >= _SMALL_COUNT]
        if len(misses) >= _FEWEST:
            yield from _dependence_notes(column, misses)
        if type(loss) is Poisson and _is_too_large(float(misses @ misses), len(misses)):
            yield (
                f"{column.name} scatters {misses @ misses / len(misses):.3g} times as much as Poisson counts "
                "would, so the intervals are too narrow; try --loss negbin."
            )
    if type(loss) is Loss and _is_uneven(np.abs(mean), residuals):
        yield (
            "The misses are larger where the values are, while least squares takes them to be alike, so the "
            "intervals may be too narrow. For counts, use --loss poisson or negbin."
        )


def _count_notes(problem: Problem, column: Column, fitted: Floats) -> Iterator[str]:
    if (column.values != np.round(column.values)).any():
        yield f"{column.name} is not all whole numbers, while the loss {problem.loss.name} is for counts."
    for row in np.flatnonzero((column.values > 0) & (fitted < 100 * LEAST_MEAN))[:1]:
        yield (
            f"{problem.observations.source} {column.lines[row]}: {column.name} is {column.values[row]:g} "
            "where the model has none, which distorts the fit; check --start and the initial values."
        )


def _dependence_notes(column: Column, misses: Floats) -> Iterator[str]:
    is_total = (
        not column.observable.has_increase
        and (np.diff(column.values) >= 0).all()
        and np.ptp(column.values) > 0
    )
    correlation = misses[1:] @ misses[:-1] / (misses @ misses or 1)
    if is_total:
        yield (
            f"{column.name} never falls. If it is a running total, each error stays in all later rows "
            "and the intervals are too narrow; fit its increases, with "
            f'--observe "increase({column.name})=increase({column.observable.text})".'
        )
    elif correlation * np.sqrt(len(misses)) > -special.ndtri(_RARE):
        yield (
            f"The fit misses {column.name} on the same side for long stretches "
            f"(correlation {correlation:.2f} from row to row). "
            "The model may lack something, and the intervals are too narrow."
        )


def _is_too_large(pearson: float, count: int) -> bool:
    return count > 0 and special.chdtrc(count, pearson) < _RARE


def _is_uneven(sizes: Floats, misses: Floats) -> bool:
    """Goldfeld and Quandt's test, between the lowest and the highest third."""
    ordered, third = misses[np.argsort(sizes)], len(misses) // 3
    low, high = (ordered[:third] ** 2).sum(), (ordered[len(ordered) - third :] ** 2).sum()
    return third > 2 and high > low * special.fdtri(third, third, 1 - _RARE)
