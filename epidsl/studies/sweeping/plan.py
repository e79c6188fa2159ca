"""A sweep that is ready to run, and gives its rows as they come."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from epidsl.errors import SolveError
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.studies.inputs import listed, specimen_of
from epidsl.studies.reproduction import Reproduction
from epidsl.studies.sweeping import cluster
from epidsl.studies.sweeping.designs import Design, design_of
from epidsl.studies.sweeping.job import Job, Order, Rows, Solver
from epidsl.studies.sweeping.ranges import Range, Vary, ranges_of
from epidsl.studies.sweeping.summaries import R0, all_summaries

if TYPE_CHECKING:
    from distributed import Client

Progress: TypeAlias = Callable[[int, int], None]
"""Is told how much is done, and of how much."""

_MOST_RUNS_IN_BANDS = 2000
_TIMES_IN_BANDS = 301
_MOST_QUANTITIES_IN_BANDS = 6


@dataclass(frozen=True)
class Plan:
    job: Job
    design: Design

    @property
    def names(self) -> tuple[str, ...]:
        """Of the columns of `Rows.numbers`. A parameter called R0 keeps its name."""
        varied = [one.name for one in self.design.ranges]
        return (*varied, "R0()" if R0 in varied else R0, *(one.name for one in self.job.summaries))

    def rows(self, client: Client | None = None, threads: int | None = None) -> Iterator[Rows]:
        return rows_of(self.job, self.design.batches, self.design.size, client, threads)

    def trajectories(self) -> tuple[Floats, dict[str, Floats]]:
        """The times, and each summarised quantity as (runs, times), in a seeded choice of the runs."""
        design, job = self.design, self.job
        count = min(design.size, _MOST_RUNS_IN_BANDS)
        chosen = np.random.default_rng(design.seed).choice(design.size, count, replace=False)
        points = [
            batch[chosen[chosen // job.batch_size == k] % job.batch_size]
            for k, batch in enumerate(design.batches(job.batch_size))
        ]
        columns = {summary.column: summary.quantity for summary in job.summaries}
        shown = list(columns)[:_MOST_QUANTITIES_IN_BANDS]
        times = np.linspace(job.start, job.end, _TIMES_IN_BANDS)
        runs = job.trajectories(np.concatenate(points), times, shown)
        return times, {columns[column]: runs[:, k] for k, column in enumerate(shown)}


@dataclass
class Tally:
    """What must be said of the rows so far, in bounded memory."""

    plan: Plan
    runs: int = 0
    without_r0: int = 0
    failures: dict[str, tuple[int, Floats, SolveError]] = field(default_factory=dict)
    """For each cause: how many runs, and the first."""

    def add(self, rows: Rows) -> None:
        self.runs += len(rows.points)
        self.without_r0 += int(np.count_nonzero(np.isnan(rows.r0) & rows.ok))
        for run, error in rows.errors.items():
            count, point, first = self.failures.get(error.cause, (0, rows.points[run], error))
            self.failures[error.cause] = count + 1, point, first

    @property
    def failed(self) -> int:
        return sum(count for count, _, _ in self.failures.values())

    @property
    def notes(self) -> list[str]:
        job = self.plan.job
        notes = job.reproduction.notes if job.order.with_r0 else []
        if self.without_r0 and job.order.with_r0 and job.reproduction.exists:
            notes.append(
                f"R0 is not defined in {self.without_r0:,} of {self.runs:,} runs: a value is outside its "
                "domain, there is no disease-free state, or the infected never leave."
            )
        for count, point, error in self.failures.values():
            where = ", ".join(f"{one.name} = {x:.6g}" for one, x in zip(job.inputs, point, strict=True))
            notes.append(f"{count:,} of {self.runs:,} runs failed. In the first, with {where}, {error}.")
        return notes


def plan_of(
    model: Model,
    vary: Vary,
    summaries: str | Iterable[str] | None,
    solver: Solver,
    samples: int | None = None,
    sampler: str | None = None,
    seed: int = 0,
) -> Plan:
    ranges = ranges_of(specimen_of(model), vary)
    design = design_of(ranges, samples, sampler, seed)
    texts = usual_summaries(model, ranges) if summaries is None else listed(summaries)
    order = Order(model, {one.name: one.span for one in ranges}, tuple(x for x in texts if x != R0), solver)
    return Plan(Job(order), design)


def reproduction_over(model: Model, ranges: Sequence[Range]) -> Reproduction:
    return Reproduction(specimen_of(model), [one.input for one in ranges], [one.span for one in ranges])


def usual_summaries(model: Model, ranges: Sequence[Range]) -> list[str]:
    """Those of each infected compartment, or of every compartment if none is."""
    infected = reproduction_over(model, ranges).infected
    return all_summaries(infected or [compartment.name for compartment in model.compartments])


def rows_of(
    job: Job,
    batches: Callable[[int], Iterable[Floats]],
    count: int,
    client: Client | None,
    threads: int | None,
) -> Iterator[Rows]:
    """Here or on a cluster. `batches` gives `count` points in all, in batches of a given size."""
    if client is None:
        return (job.rows(points, threads) for points in batches(job.batch_size))
    size = max(1, min(job.batch_size, count // cluster.batches_in_flight(client)))
    return cluster.rows_on(client, job.order, batches(size))
