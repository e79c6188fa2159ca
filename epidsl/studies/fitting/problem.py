"""The deviance of a model from its data, as a function of a point: a place on each unknown's axis."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from epidsl.model.expressions import TIME
from epidsl.runtime.arrays import Floats
from epidsl.runtime.results import Runs
from epidsl.studies.fitting.axes import axis_of
from epidsl.studies.fitting.descent import Quadratic
from epidsl.studies.fitting.losses import Loss
from epidsl.studies.fitting.observations import Column, Observations
from epidsl.studies.inputs import Input, Specimen, settings_of

_RTOL, _ATOL = 1e-9, 1e-12
# So small a change leaves the solver's steps almost as they were, and its error cancels.
_NUDGE = 1e-6
_FEWEST_STATES_FOR_THREADS = 2000


class Predictor:
    """The model's value for each datum of some columns."""

    def __init__(self, specimen: Specimen, inputs: Sequence[Input], columns: Sequence[Column]) -> None:
        self._specimen, self._inputs = specimen, inputs
        self._times = np.unique(np.concatenate([x for one in columns for x in (one.times, one.since)]))
        self._reads = list(dict.fromkeys(name for one in columns for name in one.observable.reads))
        self._observed = [
            (one.observable, self._times.searchsorted(one.times), self._times.searchsorted(one.since))
            for one in columns
        ]

    def solve(self, values: Floats) -> Runs:
        is_heavy = len(values) * len(self._specimen.model.states) >= _FEWEST_STATES_FOR_THREADS
        return self._specimen.system.sweep(
            settings_of(self._inputs, values),
            self._times,
            rtol=_RTOL,
            atol=_ATOL,
            columns=self._reads,
            threads=None if is_heavy else 1,
        )

    def __call__(self, values: Floats) -> Floats:
        """(runs, data), for `values` of shape (runs, inputs). A run that fails is NaN throughout."""
        with warnings.catch_warnings(action="ignore"):  # most trials are far from what is reported
            runs = self.solve(values)
        solved = {name: _times_second(runs[name]) for name in self._reads}
        solved[TIME.name] = self._times[np.newaxis].repeat(len(values), axis=0)
        with np.errstate(all="ignore"):
            means = np.concatenate(
                [observable(solved, at, since) for observable, at, since in self._observed], axis=1
            )
        means[~runs.ok] = np.nan
        return means


def nudges_at(points: Floats, nudge: float | Floats) -> Floats:
    """Smaller near zero, where an axis is linear."""
    return nudge * np.abs(points).clip(1e-2, 1)


def _times_second(solved: Floats) -> Floats:
    return solved.transpose(0, -1, *range(1, solved.ndim - 1))


class Problem:
    """The unknowns are the inputs, and then the loss's dispersions."""

    def __init__(
        self, specimen: Specimen, inputs: Sequence[Input], observations: Observations, loss: Loss
    ) -> None:
        self.specimen, self.inputs, self.observations, self.loss = specimen, inputs, observations, loss
        self.predict = Predictor(specimen, inputs, observations.columns)
        self.axes = (*(axis_of(specimen, one) for one in inputs), *loss.dispersions)
        self.bounds = np.transpose([axis.ends for axis in self.axes])
        self._scales, *self._domains = np.transpose([(axis.scale, axis.low, axis.high) for axis in self.axes])

    @property
    def declared(self) -> Floats:
        """The point of the declared values, or of typical ones."""
        given = [one.value for one in self.inputs] + [np.nan] * len(self.loss.dispersions)
        places = [
            axis.place(axis.typical if np.isnan(x) else x) for axis, x in zip(self.axes, given, strict=True)
        ]
        return np.clip(places, *self.bounds)

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """The inputs' values, and the dispersions."""
        values = (self._scales * np.sinh(points)).clip(*self._domains)
        return values[..., : len(self.inputs)], values[..., len(self.inputs) :]

    def deviance(self, points: Floats) -> Floats:
        values, dispersions = self.values(points)
        with np.errstate(all="ignore"):
            deviance = self.loss.terms(self.predict(values), dispersions).deviance
        return np.where(np.isnan(deviance), np.inf, deviance)

    def given_data(self, point: Floats) -> int:
        """How many data only repeat a fixed initial value, and so say nothing of the noise."""
        (mean,), (slopes,) = self.slopes(self.predict, point[np.newaxis])
        times = np.concatenate([column.times for column in self.observations.columns])
        is_fixed = (times == self.specimen.package.start) & ~slopes.any(axis=0)
        return int(np.count_nonzero(is_fixed & (mean == self.loss.data)))

    def quadratic(self, points: Floats) -> Quadratic:
        count, (runs, unknowns) = len(self.inputs), points.shape
        mean, jacobian = self.slopes(self.predict, points)
        gradient, hessian = np.empty(points.shape), np.zeros((runs, unknowns, unknowns))
        with np.errstate(all="ignore"):
            deviance, (slope, weight), by_dispersion = self.loss.terms(mean, self.values(points)[1])
            gradient[:, :count] = (jacobian @ slope[..., np.newaxis])[..., 0]
            hessian[:, :count, :count] = (jacobian * weight[:, np.newaxis]) @ jacobian.swapaxes(1, 2)
            if self.loss.dispersions:
                own, stretch = np.arange(count, unknowns), (self._scales * np.cosh(points))[:, count:]
                gradient[:, own] = by_dispersion[0] * stretch
                hessian[:, own, own] = by_dispersion[1] * stretch**2
            failed = ~np.isfinite(deviance + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        deviance[failed], gradient[failed], hessian[failed] = np.inf, 0, 0
        return Quadratic(deviance, gradient, hessian)

    def slopes(
        self, function: Callable[[Floats], Floats], points: Floats, nudge: float | Floats = _NUDGE
    ) -> tuple[Floats, Floats]:
        """A function of the inputs' values, (points, n), and its slope along each, (points, inputs, n)."""
        count = len(self.inputs)
        sizes = nudges_at(points, nudge)
        sizes = np.where((points + sizes > self.bounds[1]) | (points + sizes < self.bounds[0]), -sizes, sizes)
        moves = np.eye(count + 1, points.shape[1], k=-1) * sizes[:, np.newaxis]
        values = self.values(points[:, np.newaxis] + moves)[0]
        results = function(values.reshape(-1, count)).reshape(len(points), count + 1, -1)
        with np.errstate(all="ignore"):
            slopes = (results[:, 1:] - results[:, :1]) / sizes[:, :count, np.newaxis]
        return results[:, 0], np.where(np.isfinite(slopes), slopes, 0)
