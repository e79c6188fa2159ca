"""How a table's times or dates become the model's."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from epidsl.errors import InputError
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.dates import read_date
from epidsl.files.tables.series import Series
from epidsl.model.model import TimeSpan
from epidsl.runtime.arrays import Floats

_UNITS = {
    "s sec second detik": 1 / 86400,
    "min minute menit": 1 / 1440,
    "h hr hour jam": 1 / 24,
    "d day hari dia día jour tag tage giorno giorni": 1.0,
    "wk week minggu pekan semana semaine woche wochen settimana settimane": 7.0,
    "month bulan mes meses mois monat monate mese mesi": 365.25 / 12,
    "y yr year tahun año ano an année jahr jahre anno anni": 365.25,
}
_DAYS = {word: days for words, days in _UNITS.items() for word in words.split()}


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
    is_dated, in_model = series.origin is not None, _days_in(span.unit)
    in_table = 1.0 if is_dated else _days_in(series.time_column)
    if is_dated and span.unit and in_model is None:
        raise InputError(
            f"the data has dates, but the model's unit of time, {span.unit!r}, is not known; "
            'write "hours", "days", "weeks", "months" or "years" on its time line'
        )
    scale = in_table / in_model if in_table and in_model else 1.0
    if scale != 1 and not is_dated:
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


def _days_in(heading: str) -> float | None:
    """The length of the one unit that a heading such as `time (weeks)` names. `t_min` names none."""
    words = re.findall(r"[^\W\d_]+", heading.lower())
    clear = words if len(words) == 1 else [word for word in words if len(word) > 2 and word != "min"]
    lengths = {_DAYS.get(word) or _DAYS.get(word.removesuffix("s")) for word in clear} - {None}
    return lengths.pop() if len(lengths) == 1 else None
