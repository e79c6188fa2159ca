"""Data from a file, or from columns in memory, as one Series."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from epidsl.errors import InputError, unknown_name
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.dates import read_dates
from epidsl.files.tables.series import Series, read_series
from epidsl.runtime.arrays import Floats

Data: TypeAlias = str | os.PathLike[str] | Mapping[str, ArrayLike]
"""A table's path, or its columns by name, as in a dict or a DataFrame."""

_TIME_NAMES = ("t", "time", "date", "day", "days", "week", "weeks", "month", "months", "year", "years")


def series_of(data: Data, columns: Sequence[str], conventions: Conventions) -> tuple[Series, str]:
    """With the words that go before a number in `Series.lines` to name a place."""
    if isinstance(data, str | os.PathLike):
        return read_series(Path(data), columns, conventions), f"{data}, line"
    if not hasattr(data, "keys"):
        raise InputError(f"the data must be a path, or columns by name, not {type(data).__name__}")
    return _from_columns({str(name): np.asarray(data[name]) for name in data}, columns, conventions), "row"


def _from_columns(table: dict[str, np.ndarray], columns: Sequence[str], conventions: Conventions) -> Series:
    for name in (*columns, *filter(None, [conventions.time])):
        if name not in table:
            raise unknown_name("column", name, table)
    others = [name for name in table if name not in columns]
    clocks = [conventions.time] if conventions.time else [x for x in others if x.lower() in _TIME_NAMES]
    if len(clocks) != 1:
        raise InputError("say which column holds the times or dates, with time=NAME")
    clock = table[clocks[0]]
    if clock.ndim != 1 or not len(clock) or any(table[name].shape != clock.shape for name in columns):
        raise InputError("the columns of the data must be lists of one length, and not empty")

    origin = None
    if clock.dtype.kind in "iuf":
        times = clock.astype(float)
    else:
        moments = read_dates([str(cell) for cell in clock], conventions, lambda row: f"row {row + 1}")
        origin = min(moments).date()
        times = np.array([(x - datetime.combine(origin, time())) / timedelta(days=1) for x in moments])
    if not np.isfinite(times).all() or len(np.unique(times)) < len(times):
        raise InputError(f"the column {clocks[0]} must hold a different time in every row")
    order = np.argsort(times)
    values = {name: _numbers(name, table[name])[order] for name in columns}
    return Series(times[order], values, tuple((order + 1).tolist()), clocks[0], origin)


def _numbers(name: str, cells: np.ndarray) -> Floats:
    try:
        numbers = cells.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the column {name} must hold numbers, with NaN or None for a blank") from None
    if np.isinf(numbers).any():
        raise InputError(f"row {np.isinf(numbers).argmax() + 1}, column {name}: the number is infinite")
    return numbers
