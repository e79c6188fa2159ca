"""Lines for a terminal: headings, hanging indents and columns, with colour only where there is a terminal."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

import typer

_INDENT = "  "
_WIDEST = 120


class Page:
    def __init__(self) -> None:
        self.width = max(60, min(_WIDEST, shutil.get_terminal_size((100, 24)).columns))
        self._lines: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def heading(self, title: str, remark: str = "") -> None:
        self._lines += [""] * bool(self._lines) + [
            typer.style(_printable(title), bold=True) + _printable(remark and f"  {remark}")
        ]

    def line(self, text: str, lead: str = "", colour: str | None = None, dim: bool = False) -> None:
        """Long text wraps under its own start, to the right of `lead`, but not at a non-breaking space."""
        width = max(30, self.width - len(_INDENT + lead))
        first, *rest = textwrap.wrap(
            _printable(text), width, break_long_words=False, break_on_hyphens=False
        ) or [""]
        shown = typer.style(_printable(lead), fg=colour) if colour else _printable(lead)
        for start, part in ((shown, first), *((" " * len(lead), part) for part in rest)):
            part = part.replace("\u00a0", " ")
            self._lines.append((_INDENT + start + (typer.style(part, dim=True) if dim else part)).rstrip())

    def verbatim(self, text: str) -> None:
        """One unbroken line, to be copied."""
        self._lines.append(_INDENT + _printable(text))

    def table(self, rows: Iterable[Sequence[str]], gap: int = 1) -> None:
        """Left-aligned columns, of which the last may wrap."""
        kept = list(rows)
        widths = [max(map(len, column)) for column in zip(*kept, strict=True)]
        for *cells, last in kept:
            self.line(
                last,
                "".join(cell.ljust(width + gap) for cell, width in zip(cells, widths, strict=False) if width),
            )

    def matrix(self, name: str, rows: Sequence[Sequence[str]]) -> None:
        """As a grid if it fits, and otherwise entry by entry."""
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        if sum(widths) + 3 * len(widths) + len(name) + 8 > self.width:
            entries = ((i, j, cell) for i, row in enumerate(rows, 1) for j, cell in enumerate(row, 1))
            self.table((f"{name}[{i},{j}]", f"= {cell}") for i, j, cell in entries if cell != "0")
            return
        for i, row in enumerate(rows):
            cells = "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
            self.line(f"[ {cells} ]", f"{name} = " if i == 0 else " " * (len(name) + 3))


def _printable(text: str) -> str:
    """A spec's titles and labels must not be able to send control codes to the terminal."""
    return "".join(
        character if character.isprintable() or character == "\u00a0" else " " for character in text
    )
