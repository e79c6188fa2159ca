"""Columns of data on the model's clock, each with the formula that it observes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.series import Series
from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.calendar import Calendar, calendar_of, table_time
from epidsl.studies.fitting.observables import Observable, observable_of
from epidsl.studies.fitting.sources import Data, series_of

EVERY_ROW = "rows"
_DIFFERENCED = re.compile(r"increase\s*\((?P<column>.+)\)")
# A month is longer than another by less than this, and a missing report makes a gap longer by more.
_LONGEST_STEP = 1.5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Window:
    """Which rows count, and what an increase spans. All are in the table's own terms."""

    start: str | float | date | None = None
    until: str | float | date | None = None
    step: str | float | None = None


@dataclass(frozen=True)
class Column:
    """`values` at `times`. An increase runs from `since`, which is otherwise the same as `times`."""

    name: str
    observable: Observable
    times: Floats
    since: Floats
    values: Floats
    lines: NDArray[np.intp]

    def only(self, kept: NDArray[np.bool_]) -> "Column":
        parts = (self.times, self.since, self.values, self.lines)
        return Column(self.name, self.observable, *(part[kept] for part in parts))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Observations:
    """`start` is the table's time or date at which the model starts. `source` and a line name a place."""

    columns: tuple[Column, ...]
    start: str
    source: str
    notes: list[str] = field(default_factory=list)

    @property
    def values(self) -> Floats:
        return np.concatenate([column.values for column in self.columns])


def observations_of(
    model: Model, data: Data, observe: Mapping[str, str], window: Window, conventions: Conventions
) -> Observations:
    if (
        not isinstance(observe, Mapping)
        or not observe
        or not all(isinstance(x, str) for x in observe.values())
    ):
        raise InputError("say what each column observes, such as --observe cases=increase(C)")
    observables = {name: observable_of(model, text) for name, text in observe.items()}
    headings = {
        name: found["column"].strip() if (found := _DIFFERENCED.fullmatch(name)) else name for name in observe
    }
    series, source = series_of(data, list(dict.fromkeys(headings.values())), conventions)
    start, until = (
        None if given is None else table_time(series, given, option, conventions)
        for option, given in (("--start", window.start), ("--until", window.until))
    )
    notes: list[str] = []
    columns = [
        _column(name, headings[name], observables[name], series, until, window.step, notes)
        for name in observe
    ]
    if start is None and series.origin is not None:
        # One step before the first row, if that holds an increase; a blank there does not move it.
        counted = (one for one in columns if one.name == headings[one.name])
        start = float(series.times[0] - max((one.times[0] - one.since[0] for one in counted), default=0))
    calendar = calendar_of(series, model.time, start, notes)
    if window.start is None and series.origin is not None:
        notes.append(f"The model is taken to start on {calendar.label(calendar.zero)}; --start changes that.")
    placed = tuple(_placed(column, calendar, notes) for column in columns)
    if (first := min(column.times[0] for column in placed)) > model.time.end:
        notes.append(f"The data begin at t = {first:g}, after the model's end. Is --start right?")
    return Observations(placed, calendar.label(calendar.zero), source, notes)


def _column(
    name: str,
    heading: str,
    observable: Observable,
    series: Series,
    until: float | None,
    step: str | float | None,
    notes: list[str],
) -> Column:
    """On the table's clock, without its blanks."""
    column = Column(
        name, observable, series.times, series.times, series.values[heading], np.array(series.lines)
    )
    column = column.only(~np.isnan(column.values) & (series.times <= (math.inf if until is None else until)))
    if len(column.times) < 1 + (name != heading):
        raise InputError(f"the column {heading} has too few numbers{' up to --until' * (until is not None)}")
    if name != heading:
        times, lines = column.times, column.lines
        return Column(name, observable, times[1:], times[:-1], np.diff(column.values), lines[1:])
    if observable.has_increase:
        return replace(column, since=column.times - _spans(column, step, notes))
    return column


def _spans(column: Column, step: str | float | None, notes: list[str]) -> Floats:
    """The time that each count covers. A row that is absent is a missing report, not a zero."""
    if step not in (None, EVERY_ROW):
        return np.full(len(column.times), _length(step))
    gaps = np.diff(column.times)
    if not len(gaps):
        raise InputError(f"{column.name} has one row, so give the time that its count covers with --step")
    _, first, counts = np.unique(np.round(np.log(gaps), 3), return_index=True, return_counts=True)
    usual = gaps[first[counts.argmax()]]
    is_long = (gaps >= _LONGEST_STEP * usual) & (step is None)
    if is_long.any():
        notes.append(
            f"{column.name} is reported at steps of {usual:g}, with {np.count_nonzero(is_long)} longer gaps. "
            "Absent rows are taken as missing, not as zeros, and each count as covering one step. "
            f"If a count covers all the time since the row before, use --step {EVERY_ROW}."
        )
    return np.concatenate([[usual], np.where(is_long, usual, gaps)])


def _length(step: object) -> float:
    try:
        length = float(step)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        length = math.nan
    if not 0 < length < math.inf:
        raise InputError(f"--step must be a length of time above zero, or {EVERY_ROW}, not {step}")
    return length


def _placed(column: Column, calendar: Calendar, notes: list[str]) -> Column:
    """On the model's clock, without what comes before its start."""
    kept = column.since >= calendar.zero - _ROUNDING * np.abs(column.times).max()
    start = f"the model's start, {calendar.label(calendar.zero)}"
    if not kept.any():
        raise InputError(f"all of {column.name} comes before {start}; see --start")
    if early := np.count_nonzero(~kept):
        rows = "row" if early == 1 else f"{early} rows"
        notes.append(f"Left out for covering time before {start}: the first {rows} of {column.name}.")
    column = column.only(kept)
    times, since = (np.maximum(calendar.model_times(x), calendar.start) for x in (column.times, column.since))
    return replace(column, times=times, since=since)
