"""A document as a LaTeX article for pdflatex, with its figures in a folder beside it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from string import Template

from epidsl.files.atomic import write_text
from epidsl.report.document.blocks import (
    CELL_EMS,
    LINE_EMS,
    Block,
    Document,
    Equations,
    Heading,
    Line,
    Paragraph,
    Picture,
    Statement,
    Table,
)
from epidsl.report.figures.saving import save_figure
from epidsl.report.translation import ENGLISH
from epidsl.report.typeset.boxes import GAP, Atom, Box
from epidsl.report.typeset.prose import Prose
from epidsl.report.typeset.tex import tex, tex_text

_ARTICLE = Path(__file__).with_name("templates") / "article.tex"
_PAGE_INCHES = (6.25, 8.2)
_MOST_TABLE_LINES = 30
_MOST_UNBROKEN = 6
_COLUMN_GAP = 1.1
_NARROWEST_COLUMN = 6.0


class _AtTemplate(Template):
    delimiter = "@"


def write_latex(document: Document, path: Path) -> None:
    """The article comes last, so it never names a figure that is not there."""
    folder = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem) + "-figures"
    for block in document.blocks:
        if isinstance(block, Picture):
            save_figure(block.figure, path.parent / folder / f"{block.name}.pdf")
    article = _AtTemplate(_ARTICLE.read_text(encoding="utf-8")).substitute(
        title=tex_text(document.title),
        subtitle=tex_text(document.subtitle),
        figure=tex_text(document.language("Figure")),
        # English rules would break another language's words in the wrong places.
        hyphenation="" if document.language == ENGLISH else "\\hyphenpenalty=10000\n",
        body=_blocks(document.blocks, folder),
    )
    write_text(path, article)


def _blocks(blocks: Iterable[Block], folder: str) -> str:
    """A display belongs to the paragraph before it; a blank line there would leave a gap."""
    parts = (("\n" if isinstance(block, Equations) else "\n\n") + _block(block, folder) for block in blocks)
    return "".join(parts).strip()


def _block(block: Block, folder: str) -> str:
    match block:
        case Heading(text, level):
            return f"\\{'sub' * (level - 1)}section{{{_prose(text)}}}"
        case Paragraph(text):
            return _prose(text).strip()
        case Equations((Line(None, formula),)):
            return f"\\[\n  {_at_most(formula, LINE_EMS)}\n\\]"
        case Equations(lines):
            room = LINE_EMS - max(line.left.width if line.left else 0 for line in lines)
            body = " \\\\\n".join(_line(line, room) for line in lines)
            display = f"\\begin{{align*}}\n{body}\n\\end{{align*}}"
            return display if len(lines) <= _MOST_UNBROKEN else f"{{\\allowdisplaybreaks\n{display}}}"
        case Table():
            return _table(block)
        case Picture(name, figure, caption):
            scale = min(
                1, *(room / size for room, size in zip(_PAGE_INCHES, figure.get_size_inches(), strict=True))
            )
            return (
                "\\begin{figure}[H]\n  \\centering\n"
                f"  \\includegraphics[scale={scale:.2f}]{{{folder}/{name}.pdf}}\n"
                f"  \\caption{{{_prose(caption)}}}\n\\end{{figure}}"
            )
        case Statement(title, _, word, body):
            return f"\\verdict{{{tex_text(title)}}}{{{tex_text(word)}}}\n{_blocks(body, folder)}"


def _at_most(box: Box, room: float) -> str:
    return tex(box) if box.width <= room else f"\\atmost{{{room:.1f}em}}{{{tex(box)}}}"


def _prose(runs: Prose, room: float = LINE_EMS) -> str:
    return "".join(tex_text(run) if isinstance(run, str) else f"${_at_most(run, room)}$" for run in runs)


def _line(line: Line, room: float) -> str:
    left = "" if line.left is None or line.left == GAP else f"{tex(line.left)} "
    return f"  {left}&" + "\\quad {}" * line.is_continued + _at_most(line.right, room)


def _width(runs: Prose) -> float:
    return sum((Atom("text", run) if isinstance(run, str) else run).width for run in runs)


def _table(table: Table) -> str:
    widths = _column_widths(table)
    kinds = (
        kind.replace("p", "l")
        if width is None
        else f">{{\\ragged{'left' if kind == 'r' else 'right'}\\arraybackslash}}p{{{width:.1f}em}}"
        for kind, width in zip(table.columns, widths, strict=True)
    )

    def cells(contents: Sequence[Prose]) -> str:
        return (
            "  "
            + " & ".join(_prose(x, width or CELL_EMS) for x, width in zip(contents, widths, strict=True))
            + " \\\\"
        )

    head = [f"\\begin{{tabular}}{{{''.join(kinds)}}}", "  \\toprule", cells(table.header), "  \\midrule"]
    foot = ["  \\bottomrule", "\\end{tabular}", "\\end{center}"]
    parts = (["\\begin{center}", *head, *map(cells, rows), *foot] for rows in _pages(table, widths))
    return "\n".join(line for part in parts for line in part)


def _pages(table: Table, widths: Sequence[float | None]) -> Iterator[list[tuple[Prose, ...]]]:
    """A long table is several, because a longtable is ragged until the second run of pdflatex."""
    rows: list[tuple[Prose, ...]] = []
    height = 0
    for cells in table.rows:
        lines = max(
            math.ceil(_width(x) / width) if width else 1 for x, width in zip(cells, widths, strict=True)
        )
        if rows and height + lines > _MOST_TABLE_LINES:
            yield rows
            rows, height = [], 0
        rows.append(cells)
        height += lines
    yield rows


def _column_widths(table: Table) -> list[float | None]:
    """None where a column keeps its natural width. The widest ones wrap, to an equal width."""
    natural = [max(map(_width, column)) for column in zip(table.header, *table.rows, strict=True)]
    room, limit = LINE_EMS + 1 - _COLUMN_GAP * len(natural), max(natural)
    while sum(min(width, limit) for width in natural) > room and limit > _NARROWEST_COLUMN:
        limit = min(limit - 0.5, room)
    return [None if width <= limit else limit for width in natural]
