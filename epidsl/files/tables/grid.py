"""A file as rows of cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from epidsl.errors import InputError
from epidsl.files.tables.cells import Row, looks_like_a_value
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.workbook import workbook_rows
from epidsl.files.text import decode, read_bytes

MOST_BYTES = 200_000_000
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_COMMA_OUTSIDE_A_NUMBER = re.compile(r"\D,|,\D|,\d+[.,]")
# As an East Asian keyboard types it. A wide comma stays, since it would become a delimiter.
_WIDE_NUMBER = re.compile("[－＋]?[０-９][０-９．／－]*％?")
_SAMPLE_LINES = 60
_SAMPLE_CELLS = 40


@dataclass(frozen=True)
class Grid:
    """The rows that hold something, without blank cells at their ends."""

    name: str
    rows: Sequence[Row]
    delimiter: str = ""

    def place(self, row: Row) -> str:
        return f"{self.name}, line {row.line}"


def read_grid(path: Path, conventions: Conventions, wanted: Sequence[str] = ()) -> Grid:
    """In a workbook, the sheet is the one with the `wanted` columns."""
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(b"PK\x03\x04"):
        grid = Grid(str(path), workbook_rows(content, str(path), conventions.sheet, wanted))
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"cannot read {path}: it is an old or a locked workbook; save it as .xlsx or .csv")
    else:
        grid = _delimited(decode(content, str(path)), str(path), conventions)
    if not grid.rows:
        raise InputError(f"{path} is empty")
    return grid


def _delimited(text: str, name: str, conventions: Conventions) -> Grid:
    text = text if text.isascii() else _WIDE_NUMBER.sub(lambda x: unicodedata.normalize("NFKC", x[0]), text)
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        commas_are_decimal = conventions.decimal == "comma" and not _COMMA_OUTSIDE_A_NUMBER.search(text)
        delimiter = _delimiter(text, _DELIMITERS[:-1] if commas_are_decimal else _DELIMITERS)
    return Grid(name, list(_rows(text, delimiter, name)), delimiter)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quotation mark takes in the rows below it, which would go missing unseen.
            if reader.line_num > line and any(_holds_a_row(cell, delimiter, len(cells)) for cell in cells):
                raise InputError(f"{name}, line {line}: a quotation mark is not closed")
            if row := Row.trimmed(line, list(map(str.strip, cells))):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; is a quotation mark left open?") from None


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(cells) >= max(width, 2) and any(map(looks_like_a_value, cells)) for cells in later)


def _delimiter(text: str, candidates: str) -> str:
    """The one that cuts most lines, and leaves most cells looking like numbers or dates."""
    lines = [line[:4000] for line in text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    lines = [line for line in lines if any(map(str.isdigit, line))] or lines
    shares = {}
    for candidate in (*candidates, " "):
        rows = [next(csv.reader([line], delimiter=candidate, skipinitialspace=True)) for line in lines]
        cells = [cell.strip() for row in rows for cell in row[:_SAMPLE_CELLS] if cell.strip()]
        if cells and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            shares[candidate] = sum(map(looks_like_a_value, cells)) / len(cells)
    # Spaces are inside dates and labels too, so they cut only where nothing else leaves any values.
    if any(share for candidate, share in shares.items() if candidate != " "):
        shares.pop(" ", None)
    return max(shares, key=shares.__getitem__, default="\t")
