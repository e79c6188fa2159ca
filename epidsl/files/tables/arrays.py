"""A vector, a matrix or a list of labelled entries, in the order of a model's dimensions."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError
from epidsl.files.tables.cells import Cell, Row, label_key, looks_like_a_number
from epidsl.files.tables.conventions import Ambiguous, Conventions
from epidsl.files.tables.grid import Grid, read_grid
from epidsl.files.tables.labels import Axis, counts_rows, label_order, named_order
from epidsl.files.tables.numbers import read_numbers
from epidsl.files.tables.trimming import (
    has_numbers,
    one_column,
    with_labels_first,
    without_margin,
    without_remarks,
)

_ONE = Axis("", ("",))


def read_array(
    path: Path, axes: Sequence[Axis], conventions: Conventions | None = None
) -> NDArray[np.float64]:
    """Labels are optional. Where there are labels, they decide the order."""
    conventions = conventions or Conventions()
    grid = read_grid(path, conventions, [conventions.column] if conventions.column else [])
    rows = without_margin(without_remarks(grid.rows, axes))
    if conventions.column:
        rows = one_column(rows, conventions.column, len(axes), grid.name)
    shape = [len(axis.elements) for axis in axes]
    if len(axes) > 1 and (entries := _listed_entries(_block(rows, 1)[1], axes)):
        return _numbers(entries, grid, conventions).reshape(shape)
    if len(axes) > 2:
        raise InputError(
            f"{grid.name} needs {math.prod(shape)} rows, each with an element of "
            f"{', '.join(axis.name for axis in axes)} and then the value"
        )
    rows = with_labels_first(rows, axes[0])
    above, block = _block(rows, 1)
    if len(axes) == 2:
        down, across = axes
    else:
        is_flat = len(block) < shape[0] or (len(block) == 2 and len(block[-1].cells) > 2)
        down, across = (_ONE, axes[0]) if is_flat and len(block) <= 2 else (axes[0], _ONE)
    above, block = _block(rows, len(across.elements)) if len(block) > len(down.elements) else (above, block)
    return _matrix(above, block, down, across, grid, conventions).reshape(shape)


def _block(rows: list[Row], width: int) -> tuple[Row | None, list[Row]]:
    """The rows from the first to the last that hold numbers, and the row above them."""
    numeric = [k for k, row in enumerate(rows) if has_numbers(row)]
    full = [k for k in numeric if len(rows[k].cells) >= width] or numeric
    if not full:
        return None, []
    return rows[full[0] - 1] if full[0] else None, rows[full[0] : full[-1] + 1]


def _listed_entries(block: list[Row], axes: Sequence[Axis]) -> list[tuple[Row, int]] | None:
    """For a table with one row an entry: `young, old, 1.5`."""
    if len(block) != math.prod(len(axis.elements) for axis in axes):
        return None
    if any(len(row.cells) != len(axes) + 1 for row in block):
        return None
    positions = []
    for column, axis in enumerate(axes):
        labels = list(dict.fromkeys(row.cells[column] for row in block))
        if (order := named_order(labels, axis)) is None:
            return None
        positions.append({labels[found]: k for k, found in enumerate(order)})
    rows = {
        tuple(known[cell] for known, cell in zip(positions, row.cells, strict=False)): row for row in block
    }
    return [(rows[key], len(axes)) for key in sorted(rows)] if len(rows) == len(block) else None


def _numbers(entries: list[tuple[Row, int]], grid: Grid, conventions: Conventions) -> NDArray[np.float64]:
    """The cells of each row from the given one on."""
    cells = [cell for row, start in entries for cell in row.cells[start:]]
    width = len(cells) // len(entries)

    def place(position: int) -> str:
        row, start = entries[position // width]
        return f"{grid.place(row)}, cell {start + position % width + 1}"

    numbers = read_numbers(cells, grid, conventions, place)
    for position in np.flatnonzero(np.isnan(numbers)).tolist():
        raise InputError(f"{place(position)}: the value is missing; write 0 if that is what is meant")
    return numbers


def _matrix(
    above: Row | None, block: list[Row], down: Axis, across: Axis, grid: Grid, conventions: Conventions
) -> NDArray[np.float64]:
    height, width = len(down.elements), len(across.elements)
    header = above if above and sum(cell != "" for cell in above.cells) >= width else None
    if len(block) == height + 1 and _is_header(block[0], across, header):
        header, block = block[0], block[1:]
    first = [row.cells[0] for row in block]
    labelled = bool(block) and len(block[0].cells) == width + 1 and _are_labels(first, down, header, width)
    for row in block:
        if len(block) != height or len(row.cells) != width + labelled:
            raise _wrong_shape(block, row, down, across, grid)
    if not block:
        raise InputError(f"{grid.name} holds no numbers")
    if across is _ONE and not conventions.decimal and _may_be_one_column(header, block, grid):
        cause = (
            f"{grid.place(block[0])}: this may be one number with a decimal comma, or a label and a number"
        )
        raise Ambiguous(cause, "decimal", ("comma", "point"))
    numbers = _numbers([(row, labelled) for row in block], grid, conventions).reshape(height, width)
    if conventions.labels == "ignore":
        return numbers
    rows, columns = list(range(height)), list(range(width))
    if labelled and down is not _ONE:
        rows = label_order(first, down, f"{grid.name}, first column")
    if header and across is not _ONE:
        columns = label_order(header.cells[-width:], across, grid.place(header))
    # A side without names may be in the model's order, or in that of the other side.
    is_named = (
        header is not None and labelled and len({counts_rows(first), counts_rows(header.cells[-width:])}) == 1
    )
    if across == down and rows != columns and not is_named:
        raise InputError(
            f"{grid.name} is not in the order of {down.name}, and names only its rows or only its columns; "
            "name both"
        )
    return numbers[np.ix_(rows, columns)]


def _may_be_one_column(header: Row | None, block: list[Row], grid: Grid) -> bool:
    is_split = all(len(row.cells) == 2 and all(str(cell).isdigit() for cell in row.cells) for row in block)
    return is_split and grid.delimiter == "," and (header is None or len(header.cells) == 1)


def _is_header(row: Row, across: Axis, above: Row | None) -> bool:
    """Whether a row that looks like numbers holds the columns' labels."""
    labels = row.cells[-len(across.elements) :]
    if across is _ONE or len(labels) < len(across.elements):
        return len(row.cells) == 2 and row.cells[0] == ""
    has_corner = len(row.cells) > len(labels) and not looks_like_a_number(row.cells[0])
    is_text = not all(map(looks_like_a_number, labels))
    return is_text or (has_corner and not above) or counts_rows(labels) or bool(named_order(labels, across))


def _are_labels(cells: list[Cell], down: Axis, header: Row | None, width: int) -> bool:
    """Whether a spare first column holds labels, and is not one column of numbers too many."""
    if not all(map(looks_like_a_number, cells)) or counts_rows(cells) or named_order(cells, down):
        return True
    return header is not None and (
        header.cells[0] == ""
        or label_key(header.cells[0]) == label_key(down.name)
        or cells == header.cells[-width:]
    )


def _wrong_shape(block: list[Row], row: Row, down: Axis, across: Axis, grid: Grid) -> InputError:
    needs = [f"{len(axis.elements)} ({axis.name})" for axis in (down, across) if axis is not _ONE]
    needed = f"{' by '.join(needs)} numbers are needed"
    widths = [sum(map(looks_like_a_number, other.cells)) for other in block]
    if len(set(widths)) > 1 and len(block) == len(down.elements):
        return InputError(
            f"{grid.place(row)} has {widths[block.index(row)]} numbers in its row, but {needed}"
        )
    place = f"{grid.name}, lines {block[0].line} to {block[-1].line},"
    return InputError(f"{place} has {len(block)} by {max(widths)} numbers, but {needed}")
