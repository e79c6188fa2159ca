"""Taking away what surrounds an array's numbers and labels."""

import itertools
from collections.abc import Sequence

from epidsl.errors import InputError
from epidsl.files.tables.cells import Row, columns_named, is_remark, label_key, looks_like_a_number
from epidsl.files.tables.labels import Axis, named_order


def has_numbers(row: Row) -> bool:
    return any(map(looks_like_a_number, row.cells))


def without_remarks(rows: Sequence[Row], axes: Sequence[Axis]) -> list[Row]:
    """Without comments, and without rows and columns of totals. NumPy writes a header as a comment."""
    keys = {label_key(element) for axis in axes for element in axis.elements}
    across = axes[-1]

    def is_extra(label: str | float) -> bool:
        return is_remark(label) and label_key(label) not in keys

    kept = [
        row
        for row in rows
        if not is_extra(row.cells[0]) or named_order(row.cells[-len(across.elements) :], across)
    ]
    # A row of units, below the labels, says one thing of every column.
    for k, (above, row) in enumerate(itertools.pairwise(kept), 1):
        if not has_numbers(above) and not has_numbers(row) and _is_alike(row, len(across.elements)):
            del kept[k]
            break
    headers = [row for row in kept if not has_numbers(row) and len(row.cells) > len(across.elements)]
    if len(axes) == 2 and headers and is_extra(headers[0].cells[-1]):
        return _columns(kept, range(len(headers[0].cells) - 1))
    return kept


def _is_alike(row: Row, width: int) -> bool:
    return 1 < width <= len(row.cells) and len(set(row.cells[-width:])) == 1


def without_margin(rows: list[Row]) -> list[Row]:
    """Without the empty columns on the left of a table that does not start in the corner."""
    starts = (next(k for k, cell in enumerate(row.cells) if cell != "") for row in rows if has_numbers(row))
    margin = min(starts, default=0)
    return _columns(rows, range(margin, max(len(row.cells) for row in rows))) if margin else rows


def one_column(rows: list[Row], name: str, dimensions: int, file: str) -> list[Row]:
    """The named column, and the columns of labels on the left."""
    for position, header in enumerate(rows):
        if len(found := columns_named(name, header)) == 1:
            below = [row for row in rows[position + 1 :] if len(row.cells) > 1 or len(header.cells) == 1]
            return _columns(below, [*range(min(dimensions, found[0])), found[0]])
    raise InputError(f"{file} does not have exactly one column called {name}")


def with_labels_first(rows: list[Row], down: Axis) -> list[Row]:
    """If a column of text names the rows, it comes first, and other columns of text are left out."""
    body = [row for row in rows if has_numbers(row)][-len(down.elements) :]
    columns = range(max((len(row.cells) for row in body), default=0))
    texts = [k for k in columns if not any(looks_like_a_number(row.at(k)) for row in body)]
    naming = [k for k in texts if named_order([row.at(k) for row in body], down)]
    if not naming or texts == [0]:
        return rows
    return _columns(rows, [naming[0], *(k for k in columns if k not in texts)])


def _columns(rows: list[Row], kept: Sequence[int]) -> list[Row]:
    return list(filter(None, (Row.trimmed(row.line, [row.at(k) for k in kept]) for row in rows)))
