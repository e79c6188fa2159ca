"""What a document is made of. Its words are already translated, and its formulas already fit the line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from epidsl.analysis.results import Verdict
from epidsl.report.translation import Language
from epidsl.report.typeset.boxes import Box
from epidsl.report.typeset.prose import Prose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LINE_EMS = 40.0
CELL_EMS = 15.0


@dataclass(frozen=True)
class Heading:
    text: Prose
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Prose


class Line(NamedTuple):
    """`right` starts with the sign at which the lines are aligned, or continues the line above."""

    left: Box | None
    right: Box
    is_continued: bool = False


@dataclass(frozen=True)
class Equations:
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class Table:
    """`columns` has a letter for each: `l` and `r` align, and `p` is text that wraps."""

    columns: str
    header: tuple[Prose, ...]
    rows: tuple[tuple[Prose, ...], ...]


@dataclass(frozen=True)
class Picture:
    name: str
    figure: Figure
    caption: Prose


@dataclass(frozen=True)
class Statement:
    """A theorem or a claim. `verdict_word` is the verdict in the document's language."""

    title: str
    verdict: Verdict
    verdict_word: str
    body: tuple[Block, ...]


Block: TypeAlias = Heading | Paragraph | Equations | Table | Picture | Statement


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    language: Language
    blocks: tuple[Block, ...]
