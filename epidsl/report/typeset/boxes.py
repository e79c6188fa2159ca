"""A typeset formula as a tree, with a cautious estimate of its width in ems."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

RELATIONS = frozenset("=≠<>≤≥≈∈←→:")
_SCRIPT_SCALE = 0.75
_SPACE_ROUND_A_SIGN = 0.55


@dataclass(frozen=True)
class Atom:
    """A `letter` is italic and a `word` upright. `text` is prose inside a formula, with its own spaces."""

    kind: Literal["letter", "bold", "word", "number", "sign", "text"]
    text: str

    @cached_property
    def width(self) -> float:
        if self.kind == "sign":
            return {"": 0.05, " ": 0.2, ",": 0.5, "·": 0.75, "/": 0.5, "∑": 1.6}.get(self.text, 1.35)
        narrow, wide = (0.58, 0.83) if self.kind in ("letter", "bold") else (0.52, 0.78)
        return sum(wide if c.isupper() or c in "mw_" or ord(c) > 0x3FF else narrow for c in self.text)


@dataclass(frozen=True)
class Row:
    items: tuple[Box, ...]

    @cached_property
    def width(self) -> float:
        is_negated = is_sign(self.items[0], "−")
        return sum(item.width for item in self.items) - _SPACE_ROUND_A_SIGN * is_negated


@dataclass(frozen=True)
class Fraction:
    above: Box
    below: Box

    @cached_property
    def width(self) -> float:
        return max(self.above.width, self.below.width) + 0.3


@dataclass(frozen=True)
class Scripted:
    base: Box
    below: Box | None = None
    above: Box | None = None

    @cached_property
    def width(self) -> float:
        scripts = (script.width for script in (self.below, self.above) if script)
        return self.base.width + _SCRIPT_SCALE * max(scripts, default=0) + 0.05


@dataclass(frozen=True)
class Fenced:
    """`left` is a bracket, or `√`."""

    body: Box
    left: str = "("
    right: str = ")"

    @cached_property
    def width(self) -> float:
        return self.body.width + (1.7 if is_tall(self.body) else 0.85)


@dataclass(frozen=True)
class Grid:
    """A matrix in square brackets, or cases behind a brace."""

    rows: tuple[tuple[Box, ...], ...]
    kind: Literal["matrix", "cases"] = "matrix"

    @cached_property
    def width(self) -> float:
        return sum(max(cell.width for cell in column) + 1 for column in zip(*self.rows, strict=True)) + 0.6


Box: TypeAlias = Atom | Row | Fraction | Scripted | Fenced | Grid

TIMES = Atom("sign", "")
GAP = Atom("sign", " ")
R0 = Scripted(Atom("letter", "ℛ"), Atom("number", "0"))


def row(*items: Box | str) -> Box:
    """A string stands for a sign."""
    boxes = tuple(Atom("sign", item) if isinstance(item, str) else item for item in items)
    return boxes[0] if len(boxes) == 1 else Row(boxes)


def joined(sign: str, items: Iterable[Box]) -> Box:
    return row(*[part for item in items for part in (sign, item)][1:])


def numbered(letter: Box, *numbers: int) -> Box:
    return Scripted(letter, joined(",", (Atom("number", str(number)) for number in numbers)))


def is_sign(box: Box, signs: Iterable[str]) -> bool:
    return isinstance(box, Atom) and box.kind == "sign" and box.text in tuple(signs)


def children(box: Box) -> tuple[Box, ...]:
    match box:
        case Row(items):
            return items
        case Fraction(above, below):
            return above, below
        case Scripted(base, below, above):
            return tuple(part for part in (base, below, above) if part)
        case Fenced(body):
            return (body,)
        case Grid(rows):
            return tuple(cell for cells in rows for cell in cells)
    return ()


def mapped(box: Box, change: Callable[[Box], Box]) -> Box:
    """The box with each child changed."""
    match box:
        case Row(items):
            return Row(tuple(map(change, items)))
        case Fraction(above, below):
            return Fraction(change(above), change(below))
        case Scripted(base, below, above):
            return Scripted(change(base), below and change(below), above and change(above))
        case Fenced(body):
            return replace(box, body=change(body))
        case Grid(rows):
            return replace(box, rows=tuple(tuple(map(change, cells)) for cells in rows))
    return box


def walk(box: Box) -> Iterator[Box]:
    yield box
    for child in children(box):
        yield from walk(child)


def is_tall(box: Box) -> bool:
    """Whether brackets round it must grow."""
    return any(isinstance(part, Fraction | Grid) or is_sign(part, "∑") for part in walk(box))
