"""`epidsl.sensitivity`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from epidsl.analysis.network import is_derived
from epidsl.analysis.subject import MOST_STATES
from epidsl.errors import EpidslError, InputError
from epidsl.language.settings import configure
from epidsl.model.model import DEFAULT_SCENARIO, Model, require_model
from epidsl.runtime.arrays import Floats
from epidsl.runtime.request import DEFAULT_ATOL, DEFAULT_RTOL
from epidsl.studies.inputs import SCALING, listed, require_level, specimen_of, whole_number
from epidsl.studies.intervals import Interval, interval_of
from epidsl.studies.sweeping import indices
from epidsl.studies.sweeping.cluster import connected
from epidsl.studies.sweeping.designs import design_of, scaled
from epidsl.studies.sweeping.job import Job, Order, Solver
from epidsl.studies.sweeping.plan import Plan, Progress, Tally, reproduction_over, rows_of, usual_summaries
from epidsl.studies.sweeping.ranges import Range, Vary, ranges_of
from epidsl.studies.sweeping.summaries import R0

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure

_SAMPLES, _SAMPLES_IF_LARGE = 4096, 256
_MOST_NUMBERS = 50_000_000
_SPARE_RUNS = 10
_ROUNDING = 1e-11
# A solve may be out by a few times its tolerance, and indices of that error would mean nothing.
_SOLVER_ERROR = 10


@dataclass(frozen=True)
class Effect:
    """Of one input on one output. The Sobol indices are shares of the output's variance."""

    prcc: Interval
    first_order: Interval
    total_order: Interval


@dataclass(frozen=True)
class Sensitivity:
    """`effects["R0"]["beta"]`, over `ranges`, from `runs` runs in all. Intervals are at `level`."""

    effects: Mapping[str, Mapping[str, Effect]]
    ranges: Mapping[str, tuple[float, float]]
    samples: int
    runs: int
    level: float
    notes: tuple[str, ...]
    model: Model = field(repr=False)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        from epidsl.report.sensitivity_output import sensitivity_text

        printer.text(sensitivity_text(self))

    def plot(self) -> Figure:
        """The indices as bars, with their intervals."""
        from epidsl.report.figures.sensitivity import sensitivity_figure

        return sensitivity_figure(self)


def sensitivity(
    model: Model,
    vary: Vary | None = None,
    *,
    summaries: str | Iterable[str] | None = None,
    samples: int | None = None,
    spread: float = 0.25,
    level: float = 0.95,
    seed: int = 0,
    scenario: str = DEFAULT_SCENARIO,
    values: Mapping[str, ArrayLike] | None = None,
    until: float | None = None,
    method: str = "auto",
    rtol: float = DEFAULT_RTOL,
    atol: float = DEFAULT_ATOL,
    threads: int | None = None,
    client: Client | str | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """PRCC and Sobol indices of `summaries`: R0, or others such as `peak(I)`.

    `vary` is as for `sweep`. By default it is every independent parameter, within `spread` of its value.
    `samples` is rounded up to a power of two, and the runs are that many times the inputs plus three.
    """
    require_model(model)
    require_level(level)
    if not 0 < spread < math.inf:
        raise InputError(f"the spread must be above zero, such as 0.25, not {spread}")
    model, notes = configure(model, scenario, values), list[str]()
    ranges = ranges_of(specimen_of(model), _every_parameter(model, notes) if vary is None else vary, spread)
    plan = _plan(
        model, ranges, summaries, _count(model, samples, len(ranges)), seed, Solver(until, method, rtol, atol)
    )
    count, inputs = plan.design.size, len(ranges)

    (hypercube,) = plan.design.batches(count)
    saltelli = scaled(ranges, indices.saltelli_design(inputs, count, seed).reshape(-1, inputs))
    with connected(client) as cluster:
        table, tally = _run(plan, np.concatenate([hypercube, saltelli]), cluster, threads, progress)
    notes += tally.notes
    if not np.isfinite(table).any():
        raise EpidslError(" ".join(["no run gave a number.", *notes]))

    effects = {}
    names = [R0] * plan.job.order.with_r0 + [summary.name for summary in plan.job.summaries]
    for name, output in zip(names, table.T, strict=True):
        size = np.abs(output[np.isfinite(output)]).max(initial=0)
        noise = _ROUNDING * size + (name != R0) * _SOLVER_ERROR * (atol + rtol * size)
        found = _effects(name, hypercube, output.reshape(inputs + 3, count), noise, level, seed, notes)
        effects[name] = {one.name: effect for one, effect in zip(ranges, found, strict=True)}
    return Sensitivity(effects, plan.job.order.varied, count, tally.runs, level, tuple(notes), model)


def _every_parameter(model: Model, notes: list[str]) -> Vary:
    """An array is scaled as a whole."""
    declared = specimen_of(model).system.values
    independent = [
        one for one in model.parameters if not is_derived(one) and one.domain.low != one.domain.high
    ]
    if zeros := [one.name for one in independent if not np.any(declared[one.name])]:
        notes.append(f"Not varied, being zero: {', '.join(zeros)}. Give a range with --vary to include one.")
    return {
        one.name + (SCALING if one.loops and one.value is not None else ""): None
        for one in independent
        if one.name not in zeros
    }


def _count(model: Model, samples: int | None, inputs: int) -> int:
    if samples is None:
        return _SAMPLES if len(model.states) <= MOST_STATES and inputs <= 50 else _SAMPLES_IF_LARGE
    most = _MOST_NUMBERS // (inputs * (inputs + 3))
    return 1 << (whole_number(samples, "the number of samples", inputs + _SPARE_RUNS, most) - 1).bit_length()


def _plan(
    model: Model,
    ranges: Sequence[Range],
    outputs: str | Iterable[str] | None,
    count: int,
    seed: int,
    solver: Solver,
) -> Plan:
    design = design_of(ranges, count, "lhs", seed)
    for one in ranges:
        if one.low == one.high:
            raise InputError(f"the range of {one.name} is a single value; give it with --set instead")
    if outputs is not None:
        texts = listed(outputs)
    elif reproduction_over(model, ranges).exists:
        texts = [R0]
    else:
        texts = usual_summaries(model, ranges)
    if not texts:
        raise InputError("there is no output; name R0, or a summary such as peak(I)")
    summaries = tuple(text for text in texts if text != R0)
    spans = {one.name: one.span for one in ranges}
    return Plan(Job(Order(model, spans, summaries, solver, R0 in texts)), design)


def _run(
    plan: Plan, points: Floats, client: Client | None, threads: int | None, progress: Progress | None
) -> tuple[Floats, Tally]:
    """A column for each output."""

    def batches(size: int) -> Iterator[Floats]:
        return (points[first : first + size] for first in range(0, len(points), size))

    parts, tally = [], Tally(plan)
    for rows in rows_of(plan.job, batches, len(points), client, threads):
        parts.append(np.column_stack([rows.r0, rows.summaries]) if plan.job.order.with_r0 else rows.summaries)
        tally.add(rows)
        if progress:
            progress(tally.runs, len(points))
    return np.concatenate(parts), tally


def _effects(
    name: str, hypercube: Floats, output: Floats, noise: float, level: float, seed: int, notes: list[str]
) -> Iterator[Effect]:
    """The first row of `output` is on the hypercube, and the others are on the Saltelli design."""
    inputs, known = hypercube.shape[1], np.isfinite(output)
    correlations, shares = np.full((inputs, 3), np.nan), np.full((2, inputs, 3), np.nan)
    if np.count_nonzero(known[0]) < inputs + _SPARE_RUNS:
        notes.append(f"{name} has no indices: too few runs gave it a value.")
    elif np.ptp(output[known]) <= noise:
        value = output[known][0] if abs(output[known][0]) > noise else 0
        notes.append(f"{name} has no indices: it is {value:.6g} in every run, to the accuracy of the runs.")
    else:
        if np.ptp(output[0, known[0]]) > 0:
            correlations = indices.prcc(hypercube[known[0]], output[0, known[0]], level)
        if known.all():
            shares = indices.sobol(output[1:], level, seed)
        else:
            notes.append(
                f"{name} has no value in {np.count_nonzero(~known):,} runs. Its PRCC leaves them out, and it "
                "has no Sobol indices, which need every run; narrow the ranges."
            )
    return itertools.starmap(
        Effect, ([interval_of(*row) for row in rows] for rows in zip(correlations, *shares, strict=True))
    )
