"""What a fit gives intervals for: its unknowns, R0, and the value of a parameter at which R0 = 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.axes import Axis, axis_of
from epidsl.studies.fitting.problem import Problem
from epidsl.studies.inputs import Input, Specimen
from epidsl.studies.reproduction import Reproduction

_TRIALS = 121
_NEARBY = np.array([-np.inf, -4, -1, -0.2, 0.2, 1, 4, np.inf])
_AT_ONE = 1e-7


@dataclass(frozen=True)
class Quantity:
    """`locate` gives its place on `axis` at each point, and the gradient of that place."""

    axis: Axis
    locate: Callable[[Floats], tuple[Floats, Floats]]

    def value(self, point: Floats) -> float:
        return float(self.axis.value(self.locate(point[np.newaxis])[0][0]))


def unknown(problem: Problem, number: int) -> Quantity:
    direction = np.eye(len(problem.axes))[number]
    return Quantity(
        problem.axes[number], lambda points: (points[:, number], np.tile(direction, (len(points), 1)))
    )


def basic_reproduction(problem: Problem, reproduction: Reproduction) -> Quantity:
    axis = Axis(1.0, 0.0, np.inf)
    return _derived(problem, axis, lambda values: axis.place(reproduction(values)))


def threshold(problem: Problem, control: Input, point: Floats) -> Quantity | None:
    """The crossing nearest the control's declared value. None if there is none at this point."""
    values = problem.values(point[np.newaxis])[0]
    crossing = _Crossing(problem.specimen, problem.inputs, values[0], control)
    axis = crossing.axis
    current = axis.place(0 if np.isnan(control.value) else control.value)
    place = crossing.near(values, np.linspace(*axis.ends, _TRIALS), float(current))
    if not abs(crossing.excess(place, *values.T)[0]) < _AT_ONE:
        return None
    trials = np.clip(place + _NEARBY, *axis.ends)
    return _derived(problem, axis, lambda values: crossing.near(values, trials, place[0]))


def _derived(problem: Problem, axis: Axis, place_of: Callable[[Floats], Floats]) -> Quantity:
    def locate(points: Floats) -> tuple[Floats, Floats]:
        places, slopes = problem.slopes(place_of, points)
        return places[:, 0], np.pad(slopes[..., 0], ((0, 0), (0, len(problem.loss.dispersions))))

    return Quantity(axis, locate)


class _Crossing:
    def __init__(self, specimen: Specimen, inputs: Sequence[Input], near: Floats, control: Input) -> None:
        self.axis = axis_of(specimen, control)
        spans = [*((x, x) for x in near), tuple(self.axis.value(self.axis.ends))]
        self._reproduction = Reproduction(specimen, [*inputs, control], spans)

    def excess(self, places: Floats, *values: Floats) -> Floats:
        """R0 - 1, with the control at `places` and each input at its `values`."""
        points = np.stack(np.broadcast_arrays(*values, self.axis.value(places)), axis=-1)
        return self._reproduction(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1]) - 1

    def near(self, values: Floats, trials: Floats, preferred: float) -> Floats:
        """For each row, the place of R0 = 1 between two trials; or else the trial that comes closest."""
        excess = self.excess(trials, *values.T[..., np.newaxis])
        distance = np.abs((trials[:-1] + trials[1:]) / 2 - preferred)
        distance = np.where(excess[:, :-1] * excess[:, 1:] < 0, distance, np.inf)
        crosses = np.isfinite(distance).any(axis=1)
        closest = trials[np.nan_to_num(np.abs(excess), nan=np.inf).argmin(axis=1)]
        places = np.where(np.isnan(excess).all(axis=1), np.nan, closest)
        if crosses.any():
            cell = distance[crosses].argmin(axis=1)
            bracket, tolerances = (trials[cell], trials[cell + 1]), {"xatol": 1e-13, "xrtol": 1e-13}
            places[crosses] = find_root(
                self.excess, bracket, args=tuple(values[crosses].T), tolerances=tolerances
            ).x
        return places
