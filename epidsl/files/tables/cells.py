"""Rows and cells, before it is known what they mean."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | float
"""Text, or a workbook's fractional number, which no locale can change."""

_BLANKS = frozenset(
    ("", "-", "–", "—", "--", ".", "..", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none")
)
_NUMBER_LIKE = re.compile(r"""[='"]*[-+−–]?[.,]?\d[\d.,'’\s]*(?:[eE][-+−]?\d+)?\s*%?"?""")
_DATE_LIKE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?:[T ][\d:.+Z APM-]+)?|\d{4}-W?\d\d|[^\W\d]*[ ,.]*\d+[\w ,./-]+\d\d"
)
_REMARK = re.compile(
    r"(grand |sub)?(totaal|totale?|summe|sum|gesamt|jumlah|mean|average|source|sumber|fuente|note)s?\b",
    re.IGNORECASE,
)
_LEGACY_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949")


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]

    @classmethod
    def trimmed(cls, line: int, cells: Sequence[Cell]) -> "Row | None":
        """Without its last blank cells; None if it is blank."""
        end = next((len(cells) - k for k, cell in enumerate(reversed(cells)) if cell != ""), 0)
        return cls(line, cells[:end]) if end else None

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def is_comment(cell: Cell) -> bool:
    """A spreadsheet's errors, such as `#REF!`, are not comments."""
    return re.match(r"#(?![A-Z/0]+[!?]|N/A|#+$)", str(cell)) is not None


def is_remark(cell: Cell) -> bool:
    """Whether a row or a column with this label is a total or a note, rather than data."""
    return is_comment(cell) or _REMARK.match(str(cell)) is not None


def looks_like_a_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (len(cell) < 400 and _NUMBER_LIKE.fullmatch(cell) is not None)


def looks_like_a_value(cell: Cell) -> bool:
    return looks_like_a_number(cell) or (len(str(cell)) < 60 and _DATE_LIKE.fullmatch(str(cell)) is not None)


def label_key(label: Cell) -> str:
    """A heading without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", str(label)).casefold()
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


def columns_named(name: str, header: Row) -> list[int]:
    """The columns with this heading: spelled exactly, else loosely, else in a legacy code page."""
    misread = {name.encode(page, "replace").decode("cp1252", "replace") for page in _LEGACY_CODE_PAGES}
    key = label_key(name)
    tests = (
        lambda cell: cell == name,
        lambda cell: str(cell).casefold() == name.casefold(),
        lambda cell: bool(key) and label_key(cell) == key,
        lambda cell: cell in misread,
    )
    matches = ([k for k, cell in enumerate(header.cells) if test(cell)] for test in tests)
    return next(filter(None, matches), [])
