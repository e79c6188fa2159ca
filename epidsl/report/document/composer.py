"""Collects a document's blocks, translating its sentences and fitting its formulas to the line."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from epidsl.analysis.message import Message
from epidsl.analysis.results import Verdict
from epidsl.report.document.blocks import (
    CELL_EMS,
    LINE_EMS,
    Block,
    Equations,
    Heading,
    Line,
    Paragraph,
    Statement,
    Table,
)
from epidsl.report.typeset.boxes import Atom, Box, Grid, Row, is_tall, numbered, row
from epidsl.report.typeset.fitting import Fitter
from epidsl.report.typeset.notation import Notation, number
from epidsl.report.typeset.prose import Prose, prose, sentence

_WIDEST_INLINE = 17.0
_WIDEST_TALL_INLINE = 6.0
_WIDEST_LEFT = 9.0
_WIDEST_FORMULA = 25 * LINE_EMS
_MOST_MATRIX_COLUMNS = 10
_MOST_ENTRIES = 60
_MOST_TABLE_ROWS = 120

Equation = tuple[Box, Box]
"""The left side, and the rest from its sign on."""


def equation(left: Box, formula: Box | None, value: float | None = None) -> Equation:
    """`left = formula ≈ value`, with whichever of the two is known."""
    parts: list[Box | str] = [] if formula is None else ["=", formula]
    if value is not None and number(value) != formula:
        parts += ["=" if float(f"{value:.6g}") == value else "≈", number(value)]
    return left, row(*parts or ["=", number(None)])


def names_needed(name: Atom, grid: Grid) -> float:
    """How many abbreviations make `name = grid` fit the line; infinite if none do."""
    if len(grid.rows) > _MOST_MATRIX_COLUMNS:
        return math.inf
    # A trial with a fitter of its own, so that no abbreviation is left over in the document.
    trial, room = Fitter(name), _room_beside(name)
    return len(trial) if trial.shortened(grid, room - 1).width <= room else math.inf


def _fits_inline(box: Box) -> bool:
    """A long name stays in its list."""
    if isinstance(box, Atom):
        return box.width <= LINE_EMS - 2
    return box.width <= (_WIDEST_TALL_INLINE if is_tall(box) else _WIDEST_INLINE)


def _room_beside(name: Atom) -> float:
    return LINE_EMS - name.width - 2


class Composer:
    def __init__(self, notation: Notation) -> None:
        self.notation, self.language = notation, notation.language
        self.blocks: list[Block] = []
        self.fitter = Fitter(notation.names.fresh("kKqQuU"))

    def prose(self, content: Any) -> Prose:
        """Of a Message, or of anything that one takes as an argument."""
        return prose(Message("{text}", text=content), self.notation)

    def heading(self, title: Message, level: int = 1) -> None:
        self.blocks.append(Heading(self.prose(title), level))

    def say(self, *sentences: Message) -> None:
        self.paragraph(tuple(run for one in sentences for run in (*sentence(self.prose(one)), " ")))

    def paragraph(self, runs: Prose) -> None:
        """A formula that is too wide for running text is displayed."""
        pending: list[str | Box] = []
        for run in runs:
            if isinstance(run, str) or _fits_inline(run):
                pending.append(run)
            else:
                self._flush(pending)
                self.blocks.append(Equations(tuple(self._unaligned(run))))
                pending = []
        self._flush(pending)
        self.define()

    def equations(self, equations: Iterable[Equation]) -> None:
        self._aligned(list(equations))
        self.define()

    def display(self, formula: Box) -> None:
        self.blocks.append(Equations(tuple(self._unaligned(formula))))
        self.define()

    def matrix(self, name: Atom, grid: Grid) -> None:
        """As a grid if that can be made to fit, and otherwise by the entries that are not zero."""
        if names_needed(name, grid) < math.inf:
            self.equations([equation(name, self.fitter.shortened(grid, _room_beside(name)))])
            return
        cells = ((i, j, cell) for i, line in enumerate(grid.rows, 1) for j, cell in enumerate(line, 1))
        entries = [equation(numbered(name, i, j), cell) for i, j, cell in cells if cell != number(0)]
        if len(entries) > _MOST_ENTRIES:
            self.say(Message("{matrix} is too large to print", matrix=name))
        else:
            self.say(Message("The entries of {matrix} that are not zero are:", matrix=name))
            self.equations(entries)

    def table(self, columns: str, header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> None:
        """A column with nothing in it is left out."""
        kept = [k for k in range(len(columns)) if any(line[k] not in ("", ()) for line in rows)]
        if kept:
            first, *rest = (
                tuple(self._cell(line[k]) for k in kept) for line in (header, *rows[:_MOST_TABLE_ROWS])
            )
            self.blocks.append(Table("".join(columns[k] for k in kept), first, tuple(rest)))
        self.define()
        if len(rows) > _MOST_TABLE_ROWS:
            self.say(Message("{count} more rows are left out", count=len(rows) - _MOST_TABLE_ROWS))

    @contextmanager
    def statement(self, title: str, verdict: Verdict) -> Iterator[None]:
        outer, self.blocks = self.blocks, []
        yield
        outer.append(Statement(title, verdict, self.language(verdict), tuple(self.blocks)))
        self.blocks = outer

    def define(self, lead: Message | None = None) -> None:
        """Explains the abbreviations that are new."""
        lines = [
            line
            for name, (first, *rest) in self.fitter.new_definitions(LINE_EMS - 2)
            for line in (Line(name, row("=", first)), *(Line(None, more, True) for more in rest))
        ]
        if lines:
            self.blocks += [Paragraph(self.prose(lead or Message("where"))), Equations(tuple(lines))]

    def _cell(self, content: Any) -> Prose:
        runs = self.prose(content)
        return tuple(run if isinstance(run, str) else self._narrow(run) for run in runs)

    def _narrow(self, box: Box) -> Box:
        is_single = not isinstance(box, Row | Grid)
        return box if box.width <= CELL_EMS or is_single else self.fitter.name(box)

    def _flush(self, runs: list[str | Box]) -> None:
        """After a display, the sentence's own punctuation would stand alone."""
        while runs and isinstance(runs[0], str) and not (opening := runs[0].lstrip(" .,;")):
            runs.pop(0)
        if runs:
            self.blocks.append(Paragraph((opening if isinstance(runs[0], str) else runs[0], *runs[1:])))

    def _aligned(self, equations: list[Equation]) -> None:
        widest = max((left.width for left, _ in equations), default=0)
        lines: list[Line] = []
        for left, right in equations:
            if widest > _WIDEST_LEFT:
                lines += self._unaligned(
                    row(left, *right.items) if isinstance(right, Row) else row(left, right)
                )
            else:
                first, *rest = self._fitted(right, LINE_EMS - widest)
                lines += [Line(left, first), *(Line(None, more, True) for more in rest)]
        if lines:
            self.blocks.append(Equations(tuple(lines)))

    def _unaligned(self, formula: Box) -> list[Line]:
        return [Line(None, line, k > 0) for k, line in enumerate(self._fitted(formula, LINE_EMS))]

    def _fitted(self, formula: Box, room: float) -> list[Box]:
        if formula.width > _WIDEST_FORMULA:
            return [Atom("text", f" ({self.language('a formula too long to print')})")]
        return self.fitter.lines(formula, room)
