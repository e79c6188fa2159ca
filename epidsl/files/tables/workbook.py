"""The rows of one sheet of an `.xlsx` file."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from epidsl.errors import InputError, unknown_name
from epidsl.files.tables.cells import Cell, Row, columns_named, label_key, looks_like_a_number
from epidsl.files.tables.conventions import Ambiguous

_MOST_UNPACKED_BYTES = 100_000_000
_MOST_CELLS = 20_000_000
_HEADER_ROWS = 100


def workbook_rows(content: bytes, name: str, sheet: str | None, wanted: Sequence[str]) -> list[Row]:
    sheets = _sheets(content, name)
    if sheet is not None:
        for title in sorted(sheets, key=lambda title: title != sheet):
            if label_key(title) == label_key(sheet):
                return sheets[title]
        raise unknown_name(f"sheet in {name} called", sheet, sheets)
    filled = [
        title for title, rows in sheets.items() if any(any(map(looks_like_a_number, r.cells)) for r in rows)
    ]
    fitting = [title for title in filled if _has_columns(sheets[title], wanted)]
    if len(fitting) > 1:
        raise Ambiguous(f"{name} has several sheets that could be meant", "sheet", fitting)
    return next((sheets[title] for title in (*fitting, *filled, *sheets)), [])


def _has_columns(rows: list[Row], wanted: Sequence[str]) -> bool:
    return any(all(columns_named(name, row) for name in wanted) for row in rows[:_HEADER_ROWS])


def _sheets(content: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most tables are text

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"cannot read {name}: it is too large a workbook; save the sheet as .csv")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet, name) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"cannot read {name} as an .xlsx workbook ({error}); save it as .csv") from None


def _rows(sheet: Any, name: str) -> list[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, and the rest would be cut off
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 1
        if count > _MOST_CELLS:
            raise InputError(f"cannot read {name}: a sheet may have at most {_MOST_CELLS:,} cells")
        if row := Row.trimmed(line, [_cell(value) for value in values]):
            rows.append(row)
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value).strip()
