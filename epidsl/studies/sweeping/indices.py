"""Partial rank correlations and Sobol indices, with confidence intervals, from runs already made."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from epidsl.runtime.arrays import Floats

_RESAMPLES = 400
# Fieller, Hartley and Pearson (1957): ranks widen the variance of Fisher's z by this factor.
_RANK_VARIANCE = 1.06
_ALL_EXPLAINED = 1e-9


def prcc(points: Floats, output: Floats, level: float) -> Floats:
    """(inputs, 3): each input's correlation with the output in ranks, the others' removed, and its limits."""
    count, inputs = points.shape
    ranks, target = stats.rankdata(points, axis=0), stats.rankdata(output)
    ranks, target = ranks - ranks.mean(axis=0), target - target.mean()
    correlations = np.zeros(inputs)
    for k in range(inputs):
        others, pair = np.delete(ranks, k, axis=1), np.column_stack([ranks[:, k], target])
        own, left = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        if np.linalg.norm(left) > _ALL_EXPLAINED * np.linalg.norm(target):
            correlations[k] = stats.pearsonr(own, left).statistic
    reach = stats.norm.ppf((1 + level) / 2) * np.sqrt(_RANK_VARIANCE / (count - 3 - (inputs - 1)))
    with np.errstate(divide="ignore"):
        limits = np.tanh(np.add.outer(np.arctanh(correlations), [-reach, reach]))
    return np.column_stack([correlations, limits])


def saltelli_design(inputs: int, count: int, seed: int) -> Floats:
    """(inputs + 2, count, inputs) in the unit cube: A, B, and then A with each column in turn from B."""
    both = stats.qmc.Sobol(2 * inputs, rng=np.random.default_rng(seed)).random(count)
    first, second = both[:, :inputs], both[:, inputs:]
    return np.stack([first, second, *(np.where(swapped, second, first) for swapped in np.eye(inputs) > 0)])


def sobol(output: Floats, level: float, seed: int) -> Floats:
    """(2, inputs, 3): the first-order and total indices with their limits, from a Saltelli design."""
    inputs, count = len(output) - 2, output.shape[1]
    if inputs == 1:
        return np.ones((2, 1, 3))

    def indices(rows: NDArray[np.intp]) -> Floats:
        runs = output[:, np.newaxis, rows]
        found = stats.sobol_indices(func={"f_A": runs[0], "f_B": runs[1], "f_AB": runs[2:]}, n=count)
        return np.array([found.first_order, found.total_order])

    rows = np.arange(count)
    # SciPy's own bootstrap of these is BCa, which is quadratic in the runs and fails on an idle input.
    limits = stats.bootstrap(
        [rows],
        indices,
        n_resamples=_RESAMPLES,
        batch=1,
        vectorized=False,
        confidence_level=level,
        method="percentile",
        rng=np.random.default_rng(seed),
    ).confidence_interval
    return np.clip(np.stack([indices(rows), *limits], axis=-1), 0, 1)
