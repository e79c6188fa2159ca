"""Making a formula fit a line: long sums break, and long brackets get a name."""

from collections import Counter
from collections.abc import Iterator

from epidsl.report.typeset.boxes import (
    RELATIONS,
    Atom,
    Box,
    Fenced,
    Fraction,
    Grid,
    Row,
    Scripted,
    children,
    is_sign,
    mapped,
    numbered,
    row,
)

_NARROWEST_NAMED = 2.6
_CONTINUED = 2.0


class Fitter:
    """An abbreviation is `letter` with a number, and means the same for as long as the fitter lives."""

    def __init__(self, letter: Box) -> None:
        self._letter = letter
        self._names: dict[Box, Box] = {}
        self._unexplained: list[tuple[Box, Box]] = []

    def __len__(self) -> int:
        return len(self._names)

    def lines(self, box: Box, room: float) -> list[Box]:
        """The box in lines of at most `room` ems. Only a single name can be wider."""
        if box.width <= room:
            return [box]
        lines: list[list[Box]] = [[]]
        for piece in self._pieces(box, room - _CONTINUED):
            if lines[-1] and row(*lines[-1], *piece).width > room:
                lines.append([])
                piece = [Atom("sign", "×"), *piece[1:]] if is_sign(piece[0], ("", " ", "·")) else piece
            lines[-1] += piece
        return [row(*line) for line in lines]

    def shortened(self, box: Box, room: float) -> Box:
        """The box on one line, with as few new names as make it fit, repeated parts first."""
        while box.width > room:
            counts = Counter(part for part in _nameable(box) if part.width >= _NARROWEST_NAMED)
            if not counts:
                break
            part = max(counts, key=lambda part: (part in self._names, counts[part] > 1, part.width))
            box = _replaced(box, part, self.name(part))
        return box

    def name(self, box: Box) -> Box:
        if box not in self._names:
            self._names[box] = numbered(self._letter, len(self._names) + 1)
            self._unexplained.append((self._names[box], box))
        return self._names[box]

    def new_definitions(self, room: float) -> Iterator[tuple[Box, list[Box]]]:
        """Each name that has not been explained yet, with the lines that it stands for."""
        while self._unexplained:
            name, box = self._unexplained.pop(0)
            yield name, self.lines(box, room - name.width - _CONTINUED)

    def _pieces(self, box: Box, room: float) -> Iterator[list[Box]]:
        """Runs that fit, between which a line may break."""
        if box.width <= room or not isinstance(box, Row) or _binds_an_index(box):
            yield [self.shortened(box, room)]
            return
        lead: list[Box] = []
        for item in box.items:
            if is_sign(item, ",") and not lead:
                yield [item]
            elif isinstance(item, Atom) and item.kind in ("sign", "text"):
                lead.append(item)
            else:
                shorter = item if _is_loose(item) else self.shortened(item, room)
                first, *rest = self._pieces(shorter, room)
                yield [*lead, *first]
                yield from rest
                lead = []
        if lead:
            yield lead


def _is_loose(box: Box) -> bool:
    """Whether it is a sum or a comparison, which reads well on several lines."""
    return isinstance(box, Row) and any(is_sign(item, {*RELATIONS, "+", "−"}) for item in box.items[1:])


def _binds_an_index(box: Box) -> bool:
    """A part of a ∑ means nothing outside it."""
    first = box.items[0] if isinstance(box, Row) else None
    return isinstance(first, Scripted) and is_sign(first.base, "∑")


def _nameable(box: Box) -> Iterator[Box]:
    """The parts that stand alone as a value: in brackets, in a fraction or in a matrix."""
    for child in () if _binds_an_index(box) else children(box):
        if isinstance(box, Fenced | Fraction | Grid) and _is_value(child):
            yield child
        yield from _nameable(child)


def _is_value(box: Box) -> bool:
    if not isinstance(box, Row):
        return isinstance(box, Fraction | Grid)
    return all(
        _is_value(item)
        if isinstance(item, Row)
        else not is_sign(item, {*RELATIONS, ","}) and not (isinstance(item, Atom) and item.kind == "text")
        for item in box.items
    )


def _replaced(box: Box, part: Box, name: Box) -> Box:
    """Only where the part stands alone. It loses its brackets, unless they are a function's."""
    if isinstance(box, Fenced | Fraction | Grid):
        return mapped(box, lambda child: name if child == part else _replaced(child, part, name))
    is_call = isinstance(box, Row) and isinstance(box.items[0], Atom) and box.items[0].kind == "word"
    bracketed = None if is_call and len(children(box)) == 2 else Fenced(part)
    return mapped(box, lambda child: name if child == bracketed else _replaced(child, part, name))
