"""Columns of numbers against a column of times or dates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError, unknown_name
from epidsl.files.tables.cells import (
    Row,
    columns_named,
    is_blank,
    is_comment,
    is_remark,
    label_key,
    looks_like_a_number,
)
from epidsl.files.tables.conventions import Ambiguous, Conventions
from epidsl.files.tables.dates import is_date, read_dates
from epidsl.files.tables.grid import Grid, read_grid
from epidsl.files.tables.numbers import read_numbers

_DATE_HEADING = re.compile(r"\b(date|dates|datum|data|fecha|tanggal|tgl)\b")
_TIME_HEADING = re.compile(
    r"^t\b|^(time|day|week|month|year|hour|waktu|hari|minggu|bulan|tahun|tiempo|dia|día|semana|mes|año|ano"
    r"|temps|jour|semaine|zeit|tag|woche|jahr|tempo|giorno|settimana|anno)s?\b"
)
_YEAR_AND_WEEK = re.compile(r"(19|20)\d\d[0-5]\d")
_YEAR_POINT_WEEK = re.compile(r"(19|20)\d\d[.,][0-5]\d?")
_YEAR_DASH_WEEK = re.compile(r"(\d{4})[-/](\d\d?)")
_WEEK_HEADING = re.compile(r"(week|minggu|pekan|semana|semaine|woche|settimana)s?\b")
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0?[1-9]|[12]\d|3[01])\.?")
_ROUNDS = (12, 23, 24, 28, 29, 30, 31, 52, 53, 365, 366)
"""The last month, hour, day or week, before the count starts again."""
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Series:
    """Rows in order of time. `values` has the columns under the names asked for, with NaN for a blank.

    For dated rows `times` counts days from `origin`, the earliest date; otherwise `origin` is None.
    """

    times: NDArray[np.float64]
    values: dict[str, NDArray[np.float64]]
    lines: tuple[int, ...]
    time_column: str
    origin: date | None = None


def read_series(path: Path, columns: Sequence[str], conventions: Conventions | None = None) -> Series:
    conventions = conventions or Conventions()
    names = [*columns, *filter(None, [conventions.time])]
    grid = read_grid(path, conventions, names)
    header, rows = _header_and_rows(grid, names)
    if not rows:
        raise InputError(f"{grid.name} has no rows below its header")
    wanted = {name: _column(name, header, grid) for name in columns}
    if conventions.time:
        clock = _column(conventions.time, header, grid)
    else:
        clock = _time_column(grid, header, rows, list(wanted.values()))
    below, rows = rows, [row for row in rows if _holds_data(row, clock, list(wanted.values()))]
    if not rows:
        raise InputError(f"{grid.name} has no row with both a time and a number")
    _refuse_overlong_rows(grid, header, rows)
    _refuse_another_table(grid, header, below, rows, [clock, *wanted.values()])

    def place(column: int) -> Callable[[int], str]:
        return lambda position: f"{grid.place(rows[position])}, column {header.at(column) or column + 1}"

    times, origin = _times(grid, header, rows, clock, conventions, place(clock))
    order = np.argsort(times, kind="stable")
    for position in np.flatnonzero(np.diff(times[order]) == 0):
        first, second = rows[order[position]], rows[order[position + 1]]
        raise InputError(
            f"{grid.place(second)}: the time {second.at(clock)} is also on line {first.line}; "
            "keep one row for each time"
        )
    values = {
        name: read_numbers([row.at(column) for row in rows], grid, conventions, place(column))[order]
        for name, column in wanted.items()
    }
    return Series(times[order], values, tuple(rows[k].line for k in order), str(header.at(clock)), origin)


def _header_and_rows(grid: Grid, names: Sequence[str]) -> tuple[Row, Sequence[Row]]:
    """The header is the row near the top that has most of the names; a title may have some of them too."""
    numeric = (k for k, row in enumerate(grid.rows) if k and _is_mostly_values(row))
    top = [
        row for row in grid.rows[: next(numeric, _SAMPLE_ROWS) + _SAMPLE_ROWS] if not _is_mostly_values(row)
    ]
    if not top:
        raise InputError(f"{grid.name} has no header; add a first line that names its columns")
    header = max(top, key=lambda row: (sum(bool(columns_named(name, row)) for name in names), len(row.cells)))
    return header, [row for row in grid.rows if row.line > header.line]


def _is_mostly_values(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) > 1 and all(looks_like_a_number(cell) or is_date(cell) for cell in filled)


def _column(name: str, header: Row, grid: Grid) -> int:
    found = columns_named(name, header)
    if not found:
        error = unknown_name("column", name, (str(cell) for cell in header.cells if cell != ""))
        raise InputError(f"{grid.place(header)}: {error}")
    if len(found) > 1:
        raise InputError(f"{grid.place(header)}: {len(found)} columns are called {name}; rename all but one")
    return found[0]


def _heading(header: Row, column: int) -> str:
    return str(header.at(column)).casefold().replace("_", " ")


def _time_column(grid: Grid, header: Row, rows: Sequence[Row], wanted: list[int]) -> int:
    """The column of dates, or else the one whose heading says that it is time."""
    sample = [row for row in rows if any(looks_like_a_number(row.at(k)) for k in wanted)][
        :_SAMPLE_ROWS
    ] or rows
    filled = {k: [row.at(k) for row in sample if not is_blank(row.at(k))] for k in range(len(header.cells))}
    others = [k for k, cells in filled.items() if cells and k not in wanted]
    varying = [k for k in others if len(set(filled[k])) > 1] or others
    dated = [k for k in varying if 2 * sum(map(is_date, filled[k])) >= len(filled[k])]
    called_date = [k for k in varying if _DATE_HEADING.search(_heading(header, k))]
    called_time = [k for k in varying if _TIME_HEADING.search(_heading(header, k))]
    numbered = [k for k in called_time if any(map(looks_like_a_number, filled[k]))]
    candidates = dated or called_date or numbered or called_time
    candidates = candidates or [k for k in others if all(map(is_date, filled[k]))]
    if len(candidates) == 1:
        return candidates[0]
    choices = [str(header.at(k)) for k in candidates or filled if k not in wanted and header.at(k) != ""]
    if not choices:
        raise InputError(f"{grid.place(header)}: there is no column of times or dates")
    cause = (
        "several columns could hold the time" if candidates else "no heading says which column is the time"
    )
    raise Ambiguous(f"{grid.place(header)}: {cause}", "time", choices)


def _holds_data(row: Row, clock: int, wanted: list[int]) -> bool:
    """Totals, notes, units and repeated headers do not."""
    first = next(cell for cell in row.cells if cell != "")
    time = row.at(clock)
    is_timed = looks_like_a_number(time) or is_date(time)
    if is_comment(first) or (not is_timed and is_remark(time or first)):
        return False
    return is_timed or any(looks_like_a_number(row.at(column)) for column in wanted)


def _refuse_another_table(
    grid: Grid, header: Row, below: Sequence[Row], data: Sequence[Row], columns: list[int]
) -> None:
    """A header may be repeated among the data, but under another one the numbers mean something else."""
    lines, keys = {row.line for row in data}, [label_key(header.at(column)) for column in columns]
    for row in below:
        if row.line in lines or not data[0].line < row.line < data[-1].line or is_comment(row.at(0)):
            continue
        is_header = len(row.cells) > 1 and keys[0] and keys[0] in map(label_key, row.cells)
        if is_header and [label_key(row.at(column)) for column in columns] != keys:
            raise InputError(
                f"{grid.place(row)} starts another table, with other headings than line {header.line}; "
                "keep one table in a file"
            )


def _refuse_overlong_rows(grid: Grid, header: Row, rows: Sequence[Row]) -> None:
    """A number that the delimiter cuts in two shifts the cells after it."""
    if not grid.delimiter:
        return
    for row in rows:
        if any(map(looks_like_a_number, row.cells[len(header.cells) :])):
            hint = "; put a number that has a comma in quotes" if grid.delimiter == "," else ""
            raise InputError(
                f"{grid.place(row)} has {len(row.cells)} cells, but the header has {len(header.cells)}{hint}"
            )


def _times(
    grid: Grid,
    header: Row,
    rows: Sequence[Row],
    clock: int,
    conventions: Conventions,
    place: Callable[[int], str],
) -> tuple[NDArray[np.float64], date | None]:
    cells = [row.at(clock) for row in rows]
    for position in (k for k, cell in enumerate(cells) if is_blank(cell)):
        raise InputError(f"{place(position)}: this row has values, but no time")
    heading = _heading(header, clock)
    texts = _with_dates_written_out([str(cell) for cell in cells], heading)
    if _DATE_HEADING.search(heading) and all(map(_DAY_AND_MONTH.fullmatch, texts)):
        raise InputError(f"{place(0)}: {texts[0]} looks like a date without its year; add the year")
    if all(map(_YEAR_AND_WEEK.fullmatch, texts)) or (
        _WEEK_HEADING.search(heading) and all(map(_YEAR_POINT_WEEK.fullmatch, texts))
    ):
        raise InputError(f"{place(0)}: {texts[0]} may be a week or a month; write it as 2020-W05 or 2020-05")
    if not any(map(is_date, texts[:_SAMPLE_ROWS])) and any(map(looks_like_a_number, cells)):
        times = read_numbers(cells, grid, conventions, place)
        _refuse_a_new_round(times, place)
        return times, None
    moments = read_dates(texts, conventions, place)
    origin = min(moments).date()
    midnight = datetime(origin.year, origin.month, origin.day)
    return np.array([(moment - midnight) / timedelta(days=1) for moment in moments]), origin


def _refuse_a_new_round(times: NDArray[np.float64], place: Callable[[int], str]) -> None:
    """Weeks 51, 52, 1, 2 run over a new year, and sorting them would put January first."""
    for way in (1, -1):
        ordered = times[::way]
        (falls,) = np.nonzero(np.diff(ordered) < 0)
        if (
            len(falls) == 1
            and len(times) > 3
            and ordered[falls[0]] in _ROUNDS
            and ordered[falls[0] + 1] in (0, 1)
        ):
            last, first = ordered[falls[0] : falls[0] + 2]
            raise InputError(
                f"{place(range(len(times))[::way][falls[0] + 1])}: the time starts again, from {last:g} to "
                f"{first:g}; count on past {last:g}, or write dates such as 2020-W05 or 2020-05"
            )


def _with_dates_written_out(texts: list[str], heading: str) -> list[str]:
    """Dates that are bare numbers: 20200131, a spreadsheet's own count of days, and the week 2020-05."""
    if _WEEK_HEADING.search(heading) and all(map(_YEAR_DASH_WEEK.fullmatch, texts)):
        return [f"{text[:4]}-W{text[5:]:0>2}" for text in texts]
    if all(re.fullmatch(r"(1[6-9]|2[01])\d{6}", text) for text in texts):
        return [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts]
    if _DATE_HEADING.search(heading) and all(re.fullmatch(r"[1-6]\d{4}", text) for text in texts):
        return [(_SPREADSHEET_EPOCH + timedelta(days=int(text))).isoformat() for text in texts]
    return texts
