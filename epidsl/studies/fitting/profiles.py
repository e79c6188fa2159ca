"""Profile-likelihood intervals, for all quantities at once.

A quantity is drawn to a target by a penalty, rather than fixed. Whatever value it then takes, the point is
the best for that value, so it lies on the profile exactly; and R0 needs no other treatment than a parameter.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.descent import Minima, Quadratic, descend
from epidsl.studies.fitting.problem import Problem
from epidsl.studies.fitting.quantities import Quantity
from epidsl.studies.fitting.walk import End, Limit, Visit, Walk, walk

_SIDES = (-1, 1)
_STIFFNESS = 400.0
_WIDEST_SPREAD, _NARROWEST_SPREAD = 0.5, 1e-9
_NEGLIGIBLE = 1e-6
_CLEARLY_BETTER = 0.01


class BetterFit(Exception):
    """A profile has passed through a point that fits better than the estimate."""

    def __init__(self, point: Floats) -> None:
        self.point = point


@dataclass
class _Walker:
    quantity: Quantity
    spread: float
    steps: Walk
    limit: Limit
    request: tuple[Floats, float] | None = None

    def advance(self, visit: Visit | None) -> None:
        try:
            self.request = self.steps.send(visit) if visit else next(self.steps)
        except StopIteration as stop:
            self.limit, self.request = stop.value, None


class Profiles:
    """`unit` and `cutoff` are the loss's. `minima` has the best first."""

    def __init__(
        self,
        problem: Problem,
        minima: Minima,
        unit: float,
        cutoff: float,
        deadline: float,
        tick: Callable[[], None],
    ) -> None:
        self._problem, self._unit, self._cutoff, self._deadline, self._tick = (
            problem,
            unit,
            cutoff,
            deadline,
            tick,
        )
        self._best = minima.values[0]
        self._plausible = minima.points[self._rise(minima.values) < 0.99]

    def limits(self, quantities: Sequence[Quantity]) -> list[tuple[Limit, Limit]]:
        """The lower and upper limit of each. Raises `BetterFit`."""
        around = self._problem.quadratic(self._plausible)
        walkers = [self._walker(quantity, side, around) for quantity in quantities for side in _SIDES]
        while (busy := [one for one in walkers if one.request]) and time.monotonic() < self._deadline:
            visits = self._visits(busy)
            if time.monotonic() < self._deadline:  # a descent that was cut short would narrow the interval
                for walker, visit in zip(busy, visits, strict=True):
                    walker.advance(visit)
        return [(low.limit, high.limit) for low, high in zip(walkers[::2], walkers[1::2], strict=True)]

    def _rise(self, deviance: Floats) -> Floats:
        return np.sqrt(np.maximum(deviance - self._best, 0) / (self._unit * self._cutoff))

    def _walker(self, quantity: Quantity, side: int, around: Quadratic) -> _Walker:
        """It sets out from the outermost of the minima that the data allow."""
        places, gradients = quantity.locate(self._plausible)
        k = int(np.nanargmax(side * places))
        point, place, gradient = self._plausible[k], float(places[k]), gradients[k]
        curvatures, directions = np.linalg.eigh(around.hessian[k] / (2 * self._unit))
        variance = ((gradient @ directions) ** 2 / (np.maximum(curvatures, 0) + 1)).sum()
        spread = min(max(math.sqrt(self._cutoff * variance), _NARROWEST_SPREAD), _WIDEST_SPREAD)
        origin = Visit(point, place, place, float(self._rise(around.value[k])))
        walker = _Walker(
            quantity,
            spread,
            walk(origin, quantity.axis, float(quantity.axis.value(places[0])), side, spread),
            Limit(math.nan, End.UNFINISHED, point),
        )
        walker.advance(None)
        return walker

    def _visits(self, walkers: Sequence[_Walker]) -> list[Visit]:
        starts, targets = map(np.array, zip(*(one.request for one in walkers if one.request), strict=True))
        weights = self._unit * _STIFFNESS / np.array([one.spread for one in walkers]) ** 2

        def objective(points: Floats, numbers: NDArray[np.intp]) -> Quadratic:
            self._tick()
            value, gradient, hessian = self._problem.quadratic(points)
            places, slopes = _locate([walkers[k].quantity for k in numbers], points)
            weight, miss = weights[numbers], places - targets[numbers]
            return Quadratic(
                np.where(np.isnan(miss), np.inf, value + weight * miss**2),
                gradient + np.nan_to_num(2 * weight * miss)[:, None] * slopes,
                hessian + 2 * weight[:, None, None] * slopes[:, :, None] * slopes[:, None, :],
            )

        least = _NEGLIGIBLE * self._unit
        points = descend(
            objective, starts, self._problem.bounds, lambda gain, _: gain <= least, self._deadline
        ).points
        deviance, places = (
            self._problem.deviance(points),
            _locate([one.quantity for one in walkers], points)[0],
        )
        if deviance.min() < self._best - _CLEARLY_BETTER * self._unit:
            raise BetterFit(points[deviance.argmin()])
        found = zip(points, targets.tolist(), places.tolist(), self._rise(deviance).tolist(), strict=True)
        return [Visit(*parts) for parts in found]


def _locate(quantities: Sequence[Quantity], points: Floats) -> tuple[Floats, Floats]:
    """Each quantity at its own point, with one call for those that are the same."""
    places, slopes = np.empty(len(points)), np.empty(points.shape)
    for quantity in dict.fromkeys(quantities):
        rows = [k for k, other in enumerate(quantities) if other is quantity]
        places[rows], slopes[rows] = quantity.locate(points[rows])
    return places, slopes
