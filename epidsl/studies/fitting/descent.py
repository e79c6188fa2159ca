"""A trust-region Gauss-Newton method within bounds, for many problems in step.

SciPy's optimisers ask for one point at a time. Here every start, or every limit of an interval, takes its
step together with the others, so that one compiled sweep serves them all.
"""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epidsl.runtime.arrays import Floats

_MOST_STEPS = 300
_FIRST_RADIUS, _LARGEST_RADIUS = 1.0, 3.0
_AT_BOUND = 1e-10
_DAMPINGS = 2.0 ** -np.arange(64)[:, np.newaxis]
# Less curvature than this share of the greatest is rounding, and is not followed.
_FLAT = 1e-13
_TINY = np.finfo(float).tiny


class Quadratic(NamedTuple):
    """A function near each of some points. Its value is infinite where it has none."""

    value: Floats
    gradient: Floats
    hessian: Floats


class Minima(NamedTuple):
    points: Floats
    values: Floats
    converged: NDArray[np.bool_]


Objective: TypeAlias = Callable[[Floats, NDArray[np.intp]], Quadratic]
"""Takes points, and the number of the problem that each belongs to."""


def descend(
    objective: Objective,
    starts: Floats,
    bounds: Floats,
    is_negligible: Callable[[Floats, Floats], NDArray[np.bool_]],
    deadline: float,
) -> Minima:
    """`bounds` is (2, unknowns). A problem ends once `is_negligible(gain, value)` holds of its next step."""
    points, active = starts.copy(), np.arange(len(starts))
    here = Quadratic(*map(np.array, objective(points, active)))
    radius, converged = np.full(len(starts), _FIRST_RADIUS), np.zeros(len(starts), dtype=bool)
    active = active[np.isfinite(here.value)]
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = (part[active] for part in here)
        steps = _steps(points[active], gradient, hessian, radius[active], bounds)
        going = ~is_negligible(_gain(steps, gradient, hessian), value)
        converged[active[~going]] = True
        if not going.any() or time.monotonic() > deadline:
            break
        active, steps = active[going], steps[going]
        trials = _within(points[active], steps, bounds)
        there = objective(trials, active)
        expected = _gain(trials - points[active], gradient[going], hessian[going])
        with np.errstate(all="ignore"):
            quality = (value[going] - there.value) / expected
        length = np.linalg.norm(steps, axis=-1)
        grown = np.where(quality > 0.75, np.maximum(radius[active], 2 * length), radius[active])
        radius[active] = np.where(quality > 0.25, np.minimum(grown, _LARGEST_RADIUS), length / 4)
        better = there.value < value[going]
        for old, new in zip((points, *here), (trials, *there), strict=True):
            old[active[better]] = new[better]
    return Minima(points, here.value, converged)


def _gain(steps: Floats, gradient: Floats, hessian: Floats) -> Floats:
    return -(steps * (gradient + (hessian @ steps[..., np.newaxis])[..., 0] / 2)).sum(axis=-1)


def _steps(points: Floats, gradient: Floats, hessian: Floats, radius: Floats, bounds: Floats) -> Floats:
    """An unknown at a bound is held there while the slope, or else the step, leads out."""
    at_low, at_high = points <= bounds[0] + _AT_BOUND, points >= bounds[1] - _AT_BOUND
    if not (at_low | at_high).any():
        return _damped(gradient, hessian, radius)
    held = (at_low & (gradient > 0)) | (at_high & (gradient < 0))
    while True:
        free = ~held
        steps = free * _damped(gradient * free, hessian * free[:, :, None] * free[:, None, :], radius)
        leaving = (at_low & (steps < 0)) | (at_high & (steps > 0))
        if not leaving.any():
            return steps
        held |= leaving


def _damped(gradient: Floats, hessian: Floats, radius: Floats) -> Floats:
    """The Levenberg step with the least damping, of a halving series, that stays within the radius."""
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = (gradient[:, np.newaxis] @ directions)[:, 0]
    curvatures = np.maximum(curvatures, _FLAT * curvatures[:, -1:] + _TINY)
    with np.errstate(all="ignore"):
        undamped = -slopes / curvatures
        if ((undamped**2).sum(axis=-1) <= radius**2).all():
            return (directions @ undamped[..., np.newaxis])[..., 0]
        enough = np.linalg.norm(slopes, axis=-1) / radius
        steps = -slopes[:, np.newaxis] / (curvatures[:, np.newaxis] + enough[:, None, None] * _DAMPINGS)
        fitting = np.count_nonzero((steps**2).sum(axis=-1) <= radius[:, np.newaxis] ** 2, axis=-1)
    chosen = np.nan_to_num(steps[np.arange(len(steps)), np.maximum(fitting - 1, 0)])
    return (directions @ chosen[..., np.newaxis])[..., 0]


def _within(points: Floats, steps: Floats, bounds: Floats) -> Floats:
    """Each step, as far as the first bound that it meets."""
    reached = points + steps
    if ((bounds[0] <= reached) & (reached <= bounds[1])).all():
        return reached
    room = np.where(steps > 0, bounds[1], bounds[0]) - points
    shares = np.divide(room, steps, out=np.ones_like(room), where=np.abs(steps) > np.abs(room))
    return np.clip(points + shares.min(axis=-1, keepdims=True) * steps, *bounds)
