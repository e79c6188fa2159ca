"""Cells to numbers, with either decimal mark and any thousands separator."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError
from epidsl.files.tables.cells import Cell, is_blank
from epidsl.files.tables.conventions import Ambiguous, Conventions
from epidsl.files.tables.grid import Grid

_MARKS = {"point": ".", "comma": ","}
_FORMS = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)? ?(?P<percent>%?)"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\n]*") for mark in ".,"}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ")


def read_numbers(
    cells: Sequence[Cell], grid: Grid, conventions: Conventions, place: Callable[[int], str]
) -> NDArray[np.float64]:
    """NaN for a blank. `place` says where a cell is, given its position."""
    mark = _MARKS[conventions.decimal] if conventions.decimal else _decimal_mark(cells, grid, place)
    with suppress(TypeError, ValueError):  # most tables are plain, and can be read in one step
        text = "\n".join(cells)  # type: ignore[arg-type]
        if _PLAIN[mark].fullmatch(text):
            plain = np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
            if len(plain) == len(cells) and np.isfinite(plain).all():
                return plain
    numbers = np.empty(len(cells))
    for position, cell in enumerate(cells):
        number = math.nan if is_blank(cell) else _number(cell, mark)
        if number is None:
            mixed = _number(cell, "." if mark == "," else ",") is not None
            why = f"a number with a decimal {'point' if mark == '.' else 'comma'}, as the others are"
            raise InputError(f"{place(position)}: {cell!r:.60} is not {why if mixed else 'a number'}")
        numbers[position] = number
    return numbers


def _number(cell: Cell, mark: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    # A spreadsheet writes ="12" or '12 to keep a number as text.
    parts = _FORMS[mark].fullmatch(cell.translate(_TYPOGRAPHY).lstrip("='\"").rstrip('"'))
    if not parts or not (parts["whole"] or parts["fraction"]) or (parts["gap"] and parts["exponent"]):
        return None
    whole = parts["whole"].replace(parts["gap"] or " ", "")
    number = float(f"{parts['sign']}{whole}.{parts['fraction'] or 0}{parts['exponent'] or ''}")
    return None if math.isinf(number) else number / 100 if parts["percent"] else number


def _marked(cells: Iterable[Cell]) -> Iterable[str]:
    return (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))


def _evidence(cells: Iterable[Cell]) -> Iterator[str]:
    """The decimal mark of each cell that is a number with only one of the two."""
    for cell in itertools.filterfalse(_EITHER_WAY.fullmatch, _marked(cells)):
        marks = [mark for mark in ".," if _number(cell, mark) is not None]
        yield from marks if len(marks) == 1 else ()


def _decimal_mark(cells: Sequence[Cell], grid: Grid, place: Callable[[int], str]) -> str:
    """`1,5` and `1,234,567` show the mark. `1,234` does not, so the rest of the table must."""
    if mark := next(_evidence(cells), None):
        return mark
    doubtful = next((cell for cell in _marked(cells) if _number(cell, ".") is not None), None)
    if doubtful is None:
        return "."
    found = "." if "." in doubtful else ","
    # 987 beside 1.234, with never a 1234, is how counts look with a thousands separator.
    longest = max((len(cell) for cell in cells if isinstance(cell, str) and cell.isdigit()), default=0)
    looks_grouped = longest == 3
    elsewhere = {mark for row in grid.rows for mark in _evidence(row.cells)}
    usual = "," if grid.delimiter == ";" else "."
    if elsewhere and found not in elsewhere:
        return "." if found == "," else ","
    if not looks_grouped and (elsewhere == {found} or (not elsewhere and found == usual)):
        return found
    if looks_grouped and not elsewhere and found == grid.delimiter == ",":
        return "."
    readings = " or ".join(f"{_number(doubtful, mark):g}" for mark in ".,")
    raise Ambiguous(f"{place(cells.index(doubtful))}: {doubtful} may be {readings}", "decimal", _MARKS)
