"""`epidsl.fit`."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from epidsl.errors import InputError
from epidsl.files.tables.conventions import Conventions
from epidsl.language.settings import configure
from epidsl.model.model import DEFAULT_SCENARIO, Model, require_model
from epidsl.studies.fitting import DEFAULT_BUDGET, DEFAULT_STARTS
from epidsl.studies.fitting.axes import Estimated, inputs_of
from epidsl.studies.fitting.inference import Effort, Inference, infer
from epidsl.studies.fitting.losses import loss_named
from epidsl.studies.fitting.observations import Window, observations_of
from epidsl.studies.fitting.problem import Problem
from epidsl.studies.fitting.residuals import residual_notes
from epidsl.studies.fitting.results import Curve, Fit
from epidsl.studies.fitting.scenario import scenario_block
from epidsl.studies.fitting.sources import Data
from epidsl.studies.inputs import (
    MOST_SEED,
    Input,
    listed,
    require_level,
    specimen_of,
    whole_number,
)

_MOST_STARTS = 1000


def fit(
    model: Model,
    data: Data,
    *,
    estimate: Estimated,
    observe: Mapping[str, str],
    loss: str = "squares",
    thresholds: str | Iterable[str] = (),
    start: str | float | date | None = None,
    until: str | float | date | None = None,
    step: str | float | None = None,
    scenario: str = DEFAULT_SCENARIO,
    values: Mapping[str, ArrayLike] | None = None,
    level: float = 0.95,
    intervals: bool = True,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    budget: float = DEFAULT_BUDGET,
    dates: str | None = None,
    decimal: str | None = None,
    time: str | None = None,
    sheet: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Estimates parameters and initial values from `data`: a table's path, or its columns by name.

    `observe` gives each column's formula, such as `{"cases": "increase(C)"}`. `loss` is `squares`, `poisson`
    or `negbin`. `thresholds` names the parameters whose value at R0 = 1 is wanted. `start` is the data's date
    or time at which the model starts. `dates`, `decimal`, `time` and `sheet` settle an ambiguous table.
    """
    require_model(model)
    require_level(level)
    if not (isinstance(budget, Real) and budget > 0):
        raise InputError(f"the budget must be a number of seconds above zero, not {budget}")
    effort = Effort(
        whole_number(starts, "the number of starts", 1, _MOST_STARTS),
        whole_number(seed, "the seed", 0, MOST_SEED),
        level if intervals else None,
        budget,
        progress or (lambda _: None),
    )
    loss_type, specimen = loss_named(loss), specimen_of(configure(model, scenario, values))
    inputs, controls = inputs_of(specimen, estimate), [specimen.input(name) for name in listed(thresholds)]
    conventions = Conventions(dates=dates, decimal=decimal, time=time, sheet=sheet)
    observations = observations_of(specimen.model, data, observe, Window(start, until, step), conventions)
    problem = Problem(specimen, inputs, observations, loss_type(observations))
    if (count := len(observations.values)) <= len(problem.axes):
        raise InputError(
            f"{len(problem.axes)} unknowns need more numbers than that, but the data has {count}"
        )
    return _fit_of(model, problem, controls, infer(problem, controls, effort), level)


def _fit_of(declared: Model, problem: Problem, controls: list[Input], found: Inference, level: float) -> Fit:
    inputs, observations, loss = problem.inputs, problem.observations, problem.loss
    values, dispersions = problem.values(found.minima.points[0])
    (mean,) = problem.predict(values[np.newaxis])
    converged = bool(found.minima.converged[0])
    notes = [*found.notes, *residual_notes(problem, mean, dispersions), *observations.notes]
    if not converged:
        notes.insert(
            0, "The search stopped before it converged, so this may not be the best fit; see --budget."
        )

    intervals, columns = iter(found.intervals), observations.columns
    settings = {one.target: one.spread(value) for one, value in zip(inputs, values, strict=True)}
    fitted = np.split(mean, np.cumsum([len(column.values) for column in columns])[:-1])
    description = f"fitted to {', '.join(column.name for column in columns)}"
    return Fit(
        estimates={one.name: next(intervals) for one in inputs},
        dispersions={column.name: next(intervals) for column in columns[: len(loss.dispersions)]},
        r0=next(intervals),
        thresholds={one.name: next(intervals) for one in controls},
        loss=loss.reported(float(found.minima.values[0])),
        loss_name=loss.name,
        level=level,
        converged=converged,
        unidentifiable=tuple(tuple(inputs[k].name for k in tangle.members) for tangle in found.tangles),
        notes=tuple(notes),
        start=observations.start,
        scenario_block=scenario_block(declared, problem.specimen.model, inputs, values, description),
        curves={
            column.name: Curve(column.observable.text, column.times, column.values, part)
            for column, part in zip(columns, fitted, strict=True)
        },
        values={name: x if np.ndim(x) else float(x) for name, x in settings.items()},
        model=problem.specimen.model,
    )
