"""The work of a sweep: points in, and R0 and the summaries of each run out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError, SolveError
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.runtime.request import COMPILED_METHODS, DEFAULT_ATOL, DEFAULT_RTOL
from epidsl.runtime.results import Runs
from epidsl.runtime.toolchain import may_have_compiler
from epidsl.studies.inputs import Input, settings_of, specimen_of
from epidsl.studies.reproduction import Reproduction
from epidsl.studies.structure import Span
from epidsl.studies.sweeping.summaries import Summary, summarised

_MOST_RUNS_IN_BATCH = 8192
_FEWEST_RUNS_IN_BATCH = 8
_MOST_NUMBERS_IN_BATCH = 1 << 20


class Rows(NamedTuple):
    """Runs in order. `errors` says why each failed, by its position here."""

    points: Floats
    r0: Floats
    summaries: Floats
    errors: dict[int, SolveError]

    @property
    def ok(self) -> NDArray[np.bool_]:
        ok = np.ones(len(self.points), dtype=bool)
        ok[list(self.errors)] = False
        return ok

    @property
    def numbers(self) -> Floats:
        return np.column_stack([self.points, self.r0, self.summaries])


@dataclass(frozen=True)
class Solver:
    until: float | None = None
    method: str = "auto"
    rtol: float = DEFAULT_RTOL
    atol: float = DEFAULT_ATOL


@dataclass(frozen=True)
class Order:
    """All that another machine needs to do a job: no code and no binary."""

    model: Model
    varied: Mapping[str, Span]
    summaries: tuple[str, ...]
    solver: Solver
    with_r0: bool = True


class Job:
    def __init__(self, order: Order) -> None:
        self.order, plain = order, specimen_of(order.model)
        self.inputs: Sequence[Input] = [plain.input(name) for name in order.varied]
        self.reproduction = Reproduction(plain, self.inputs, list(order.varied.values()))
        watched, summaries = summarised(order.model, order.summaries)
        self.summaries: Sequence[Summary] = summaries
        self._specimen = specimen_of(watched)
        self.start, until = self._specimen.package.start, order.solver.until
        self.end = self._specimen.package.end if until is None else until
        if not self.start < self.end < math.inf:
            raise InputError(f"--until must be a time after the model's start, {self.start:g}")
        declared = np.zeros((1, len(self.inputs)))
        self._specimen.values(self.inputs, declared).require_complete(self._specimen.package.needed)

    @cached_property
    def batch_size(self) -> int:
        """Small enough to bound the memory, and to show progress on a slow model."""
        if self.summaries and not (self.order.solver.method in COMPILED_METHODS and may_have_compiler()):
            return _FEWEST_RUNS_IN_BATCH
        numbers = len(self.order.model.states) ** 2 + sum(len(one.selection.columns) for one in self.inputs)
        return min(_MOST_RUNS_IN_BATCH, max(_FEWEST_RUNS_IN_BATCH, _MOST_NUMBERS_IN_BATCH // numbers))

    def rows(self, points: Floats, threads: int | None = None) -> Rows:
        r0 = self.reproduction(points) if self.order.with_r0 else np.full(len(points), np.nan)
        if not self.summaries:
            return Rows(points, r0, np.empty((len(points), 0)), {})
        watched = list(dict.fromkeys(summary.column for summary in self.summaries))
        runs = self._solve(points, np.array([self.end]), [], watched, threads)
        table = np.column_stack([getattr(runs, one.statistic)(one.column) for one in self.summaries])
        errors = {run: error for run in np.flatnonzero(~runs.ok).tolist() if (error := runs.error(run))}
        return Rows(points, r0, table, errors)

    def trajectories(self, points: Floats, times: Floats, columns: Sequence[str]) -> Floats:
        """(runs, columns, times), of the runs that do not fail."""
        runs = self._solve(points, times, columns, [], None)
        return runs.y[runs.ok]

    def _solve(
        self, points: Floats, times: Floats, kept: Sequence[str], watched: Sequence[str], threads: int | None
    ) -> Runs:
        solver = self.order.solver
        return self._specimen.system.sweep(
            settings_of(self.inputs, points),
            times,
            solver.method,
            solver.rtol,
            solver.atol,
            columns=kept,
            summaries=watched,
            threads=threads,
        )
