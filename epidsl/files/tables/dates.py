"""Cells to dates: ISO, day-first, month-first or written out."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache

from epidsl.errors import InputError
from epidsl.files.tables.cells import Cell
from epidsl.files.tables.conventions import Ambiguous, Conventions

# English, Indonesian, Spanish, Portuguese, French, German, Italian and Dutch, without accents.
_MONTHS = (
    "january januari enero janeiro janvier januar janner gennaio",
    "february februari pebruari febrero fevereiro fevrier febbraio",
    "march maret marzo marco mars marz maerz mrz maart mrt",
    "april abril avril aprile",
    "may mei mayo maio mai maggio",
    "june juni junio junho juin giugno",
    "july juli julio julho juillet luglio",
    "august agustus agt ags agosto aout augustus",
    "september septiembre setiembre setembro septembre settembre",
    "october oktober octubre outubro octobre ottobre",
    "november nopember noviembre novembro novembre",
    "december desember diciembre dezembro decembre dezember dicembre",
)
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, the month and the day stand."""
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<zone>[-+]\d\d)(?::?(?P<zone_minutes>\d\d))?$)?"
)
_ISO_WEEK = re.compile(r"(\d{4})-?w(\d\d)(?:-?(\d))?")
_YEAR_AND_MONTH = re.compile(r"\d{4}[-/]\d\d?|\d\d?/\d{4}")
_NUMERIC = re.compile(r"\D*\d+ ?([-/. ]) ?\d+ ?\1 ?\d+\D*|\d+年\d+月\d+日")
_FIRST_SHORT_YEAR = 69


def read_date(text: str, conventions: Conventions | None = None) -> date:
    return read_dates([text], conventions or Conventions(), lambda _: "the date")[0].date()


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and any(_moment(cell, order) for order in _ORDERS)


def read_dates(cells: Sequence[str], conventions: Conventions, place: Callable[[int], str]) -> list[datetime]:
    """All the cells, read in one order. With at most one a day, the time of day is dropped."""
    orders = [conventions.dates] if conventions.dates else list(_ORDERS)
    attempts = {order: [_moment(cell, order) for cell in cells] for order in orders}
    readings = {order: _settled(list(filter(None, found))) for order, found in attempts.items() if all(found)}
    if not readings:
        order = max(attempts, key=lambda order: sum(map(bool, attempts[order])))
        position = attempts[order].index(None)
        why = f"a {order} date, as the others are" if is_date(cells[position]) else "a date, with its year"
        raise InputError(f"{place(position)}: {cells[position]!r:.60} is not {why}")
    # 19/10/15 could be year-first, but that is rare, and would shuffle a table that is otherwise in order.
    if "year-first" in readings and not _is_sorted(readings["year-first"]) and len(readings) > 1:
        del readings["year-first"]
    first, *others = readings.values()
    for other in others:
        if other != first:
            position = next(k for k in range(len(cells)) if first[k] != other[k])
            days = " or ".join(f"{reading[position]:%Y-%m-%d}" for reading in (first, other))
            raise Ambiguous(f"{place(position)}: {cells[position]} may be {days}", "dates", readings)
    return first


def _settled(moments: list[tuple[datetime, timedelta]]) -> list[datetime]:
    days = [day for day, _ in moments]
    return days if len(set(days)) == len(days) else [day + clock for day, clock in moments]


def _is_sorted(moments: list[datetime]) -> bool:
    return len({before < after for before, after in itertools.pairwise(moments)}) <= 1


def _moment(cell: str, order: str) -> tuple[datetime, timedelta] | None:
    """The day as written, and the time since its midnight in UTC."""
    text = "".join(
        c for c in unicodedata.normalize("NFKD", cell[:80]).lower() if not unicodedata.combining(c)
    )
    clock = timedelta()
    if found := _CLOCK.search(text):
        text = text[: found.start()].rstrip("t ") + text[found.end() :]
        hours = int(found["hour"]) % 12 + 12 * (found["half"] == "p") if found["half"] else int(found["hour"])
        zone = found["zone"] or "+0"
        minutes = int(found["minute"]) - 60 * int(zone) - int(zone[0] + (found["zone_minutes"] or "0"))
        clock = timedelta(hours=hours, minutes=minutes, seconds=float(found["second"] or 0))
    with suppress(ValueError, OverflowError):
        if day := _day(text.strip(), order):
            return day, clock
    return None


def _day(text: str, order: str) -> datetime | None:
    if week := _ISO_WEEK.fullmatch(text):
        return datetime.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
    numbers = re.findall(r"[0-9]+", text)
    months = [month for month in map(_month, re.findall(r"[a-z]{3,}", text)) if month]
    if _YEAR_AND_MONTH.fullmatch(text):
        year, month, day = *sorted(numbers, key=len, reverse=True), "1"
    elif len(numbers) == 3 and _NUMERIC.fullmatch(text):
        year, month, day = numbers if len(numbers[0]) == 4 else (numbers[k] for k in _ORDERS[order])
    elif months and len(numbers) == 2:  # the last month named, since `mar` is also a day of the week
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        month = str(months[-1])
    elif months and [len(number) for number in numbers] == [4]:
        year, month, day = numbers[0], str(months[-1]), "1"
    else:
        return None
    if len(year) not in (2, 4) or len(day) > 2 or len(month) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_SHORT_YEAR else 2000
    return datetime(century + int(year), int(month), int(day))


@cache
def _month(word: str) -> int | None:
    months = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(months) == 1 else None
