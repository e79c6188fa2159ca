"""How a table's times or dates become the model's."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from epidsl.errors import InputError
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.dates import read_date
from epidsl.files.tables.series import Series
from epidsl.files.tables.units import time_scale
from epidsl.model.model import TimeSpan
from epidsl.runtime.arrays import Floats


@dataclass(frozen=True)
class Calendar:
    """The table's time `zero` is the model's `start`, and one of its units is `scale` of the model's."""

    zero: float
    start: float
    scale: float
    origin: date | None

    def model_times(self, times: Floats) -> Floats:
        return self.start + (times - self.zero) * self.scale

    def label(self, time: float) -> str:
        """A time of the table, as it would be written there."""
        return f"{time:g}" if self.origin is None else str(self.origin + timedelta(days=math.floor(time)))


def calendar_of(series: Series, span: TimeSpan, zero: float | None, notes: list[str]) -> Calendar:
    """Without a `zero`, the table's times are the model's own."""
    scale = time_scale(series, span.unit)
    if scale != 1 and series.origin is None:
        notes.append(f"The times in {series.time_column} are converted into the model's {span.unit}.")
    start = float(span.start)
    return Calendar(start / scale if zero is None else zero, start, scale, series.origin)


def table_time(series: Series, given: str | float | date, option: str, conventions: Conventions) -> float:
    """A date for a dated table, and a number for any other."""
    if series.origin is None:
        with suppress(TypeError, ValueError):
            if math.isfinite(number := float(given)):  # type: ignore[arg-type]
                return number
        raise InputError(f"{option} must be a number, as the times in {series.time_column} are, not {given}")
    try:
        return float((read_date(str(given), conventions) - series.origin).days)
    except InputError as error:
        raise InputError(f"{option} needs a date, such as {series.origin}; {error}") from None
