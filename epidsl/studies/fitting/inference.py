"""From a problem to its best point, with an interval for each quantity and what must be said of them."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting import quantities
from epidsl.studies.fitting.descent import Minima
from epidsl.studies.fitting.identifiability import Tangle, open_note, tangle_notes, tangles_at
from epidsl.studies.fitting.problem import Problem
from epidsl.studies.fitting.profiles import BetterFit, Profiles
from epidsl.studies.fitting.quantities import Quantity
from epidsl.studies.fitting.search import as_declared, merged, refine, search
from epidsl.studies.fitting.walk import End, Limit
from epidsl.studies.inputs import Input
from epidsl.studies.intervals import Interval, interval_of
from epidsl.studies.reproduction import Reproduction

_MOST_RESTARTS = 5
_SEARCH_SHARE = 0.5


@dataclass(frozen=True)
class Effort:
    """Without a `level` there are no intervals. `tick` is told the stage, at every step."""

    starts: int
    seed: int
    level: float | None
    budget: float
    tick: Callable[[str], None]


@dataclass
class Inference:
    """`intervals` has the unknowns, then R0, and then each threshold."""

    minima: Minima
    tangles: list[Tangle]
    intervals: list[Interval]
    notes: list[str] = field(default_factory=list)


def infer(problem: Problem, controls: Sequence[Input], effort: Effort) -> Inference:
    package = problem.specimen.package
    package.native_kernel(package.lanes)  # a build is no part of the budget
    started = time.monotonic()
    share, deadline = _SEARCH_SHARE if effort.level else 1, started + effort.budget

    def searching() -> None:
        effort.tick("searching")

    minima = search(problem, effort.starts, effort.seed, started + share * effort.budget, searching)
    for _ in range(_MOST_RESTARTS):
        try:
            return _about(problem, minima, controls, effort.level, deadline, effort.tick)
        except BetterFit as better:
            minima = merged(problem, minima, refine(problem, better.point[np.newaxis], deadline, searching))
    minima.converged[0] = False
    return _about(problem, minima, controls, None, deadline, effort.tick)


def _about(
    problem: Problem,
    minima: Minima,
    controls: Sequence[Input],
    level: float | None,
    deadline: float,
    tick: Callable[[str], None],
) -> Inference:
    tangles = tangles_at(problem, minima.points[0])
    if tangles:
        spare = [k for tangle in tangles for k in tangle.members[-tangle.freedom :]]
        minima = as_declared(problem, minima, spare, deadline)
    point, loss = minima.points[0], problem.loss
    reproduction = Reproduction(problem.specimen, problem.inputs, [(x, x) for x in problem.values(point)[0]])
    wanted: list[Quantity | None] = [quantities.unknown(problem, k) for k in range(len(problem.axes))]
    wanted.append(quantities.basic_reproduction(problem, reproduction))
    wanted += [quantities.threshold(problem, control, point) for control in controls]
    values = [one.value(point) if one else math.nan for one in wanted]
    defined = {k: one for k, one in enumerate(wanted) if one and math.isfinite(values[k])}

    limits: dict[int, tuple[Limit, Limit]] = {}
    if level:
        freedom = len(loss.data) - len(problem.inputs) + sum(tangle.freedom for tangle in tangles)
        freedom = max(1, freedom - problem.given_data(point))
        unit, cutoff = loss.unit(minima.values[0], freedom), loss.cutoff(level, freedom)
        profiles = Profiles(problem, minima, unit, cutoff, deadline, lambda: tick("finding the intervals"))
        limits = dict(zip(defined, profiles.limits(list(defined.values())), strict=True))
    intervals = [interval_of(x, *(limit.value for limit in limits.get(k, ()))) for k, x in enumerate(values)]
    notes = [
        *tangle_notes(problem, tangles),
        *_limit_notes(problem, point, tangles, controls, limits),
        *_r0_notes(reproduction, controls, values[len(problem.axes) :]),
    ]
    return Inference(minima, tangles, intervals, notes)


def _limit_notes(
    problem: Problem,
    point: Floats,
    tangles: Sequence[Tangle],
    controls: Sequence[Input],
    limits: dict[int, tuple[Limit, Limit]],
) -> Iterator[str]:
    names = [
        *(one.name for one in problem.inputs),
        *(
            f"the dispersion of {one.name}"
            for one in problem.observations.columns[: len(problem.loss.dispersions)]
        ),
        "R0",
        *(f"the threshold of {one.name}" for one in controls),
    ]
    tangled = set(itertools.chain.from_iterable(tangle.members for tangle in tangles))
    for k, pair in limits.items():
        if k < len(problem.inputs) and k not in tangled:
            yield from filter(None, [open_note(problem, k, point, pair)])
        for side, limit in zip(("lower", "upper"), pair, strict=True):
            if limit.end is End.OPEN and k >= len(problem.axes):
                yield f"The data put no {side} limit on {names[k]} within its range."
            elif limit.end is End.BLOCKED and abs(pair[1].value - pair[0].value) > 1e-9 * abs(limit.value):
                yield (
                    f"The {side} limit of {names[k]} is not set by the data: beyond it a value leaves its "
                    "range, or the model cannot be solved."
                )
    if unfinished := [names[k] for k, pair in limits.items() if any(x.end is End.UNFINISHED for x in pair)]:
        yield f"A limit of {', '.join(unfinished)} was not found in the time and steps allowed; see --budget."


def _r0_notes(
    reproduction: Reproduction, controls: Sequence[Input], values: Sequence[float]
) -> Iterator[str]:
    r0, *thresholds = values
    yield from reproduction.notes
    if reproduction.exists and math.isnan(r0):
        yield "R0 is not defined at the estimates: there is no disease-free state, or nobody recovers."
    for control, value in zip(controls, thresholds, strict=True):
        if math.isnan(value):
            yield f"At the estimates, no value of {control.name} within its range was found to give R0 = 1."
