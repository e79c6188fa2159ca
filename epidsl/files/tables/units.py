"""A table's unit of time, in a model's."""

import re

from epidsl.errors import InputError
from epidsl.files.tables.series import Series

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


def time_scale(series: Series, unit: str) -> float:
    """How many of `unit` make one of the table's. It is 1 unless both are known."""
    is_dated, in_model = series.origin is not None, _days_in(unit)
    in_table = 1.0 if is_dated else _days_in(series.time_column)
    if is_dated and unit and in_model is None:
        raise InputError(
            f"the data has dates, but the model's unit of time, {unit!r}, is not known; "
            'write "hours", "days", "weeks", "months" or "years" on its time line'
        )
    return in_table / in_model if in_table and in_model else 1.0


def _days_in(heading: str) -> float | None:
    """The length of the one unit that a heading such as `time (weeks)` names. `t_min` names none."""
    words = re.findall(r"[^\W\d_]+", heading.lower())
    clear = words if len(words) == 1 else [word for word in words if len(word) > 2 and word != "min"]
    lengths = {_DAYS.get(word) or _DAYS.get(word.removesuffix("s")) for word in clear} - {None}
    return lengths.pop() if len(lengths) == 1 else None
