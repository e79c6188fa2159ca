"""A Message in the reader's language, as runs of text and of mathematics."""

import re
from collections.abc import Iterable, Iterator
from string import Formatter
from typing import Any, TypeAlias

from sympy import Basic

from epidsl.analysis.message import Message
from epidsl.report.typeset.boxes import GAP, R0, Atom, Box, Fenced, Scripted, row
from epidsl.report.typeset.notation import Notation, number

Prose: TypeAlias = tuple[str | Box, ...]

_OPERAND = r"(?:\bR0\b|\bx\*|\b[FVtxu]\b(?!['-]\w)|\blog u\b)"
# The formulas that templates spell out, such as `R0 < 1` and `F - V`.
_FORMULA = re.compile(rf"(x\* log\(x/x\*\)|{_OPERAND})(?: [-<>≤≥=] (?:x\* log\(x/x\*\)|{_OPERAND}|\d+\b))*")
_X, _LOG = Atom("letter", "x"), Atom("word", "log")
_X_STAR = Scripted(_X, above=Atom("word", "∗"))
_OPERANDS: dict[str, Box] = {
    "R0": R0,
    "F": Atom("bold", "F"),
    "V": Atom("bold", "V"),
    "x*": _X_STAR,
    "log u": row(_LOG, GAP, Atom("letter", "u")),
    "x* log(x/x*)": row(_X_STAR, GAP, _LOG, Fenced(row(_X, "/", _X_STAR))),
}
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


def prose(message: Message, notation: Notation) -> Prose:
    """An argument may also be a Box."""
    return _merged(_runs(message, notation))


def sentence(runs: Prose) -> Prose:
    """With a capital, and a full stop unless it leads up to something."""
    first, *rest = runs or ("",)
    runs = (first[:1].upper() + first[1:] if isinstance(first, str) else first, *rest)
    return runs if isinstance(runs[-1], str) and runs[-1].endswith((".", ":")) else (*runs, ".")


def template_runs(literal: str) -> Iterator[str | Box]:
    position = 0
    for match in _FORMULA.finditer(literal):
        yield literal[position : match.start()]
        tokens = re.split(r" ([-<>≤≥=]) ", match[0])
        yield row(*(token.replace("-", "−") if k % 2 else _operand(token) for k, token in enumerate(tokens)))
        position = match.end()
    yield literal[position:]


def _operand(token: str) -> Box:
    return _OPERANDS.get(token) or Atom("number" if token.isdigit() else "letter", token)


def _runs(message: Message, notation: Notation) -> Iterator[str | Box]:
    for literal, hole, _, _ in Formatter().parse(notation.language(message.template)):
        yield from template_runs(literal)
        if hole == "value" and _NUMBER.fullmatch(str(message.arguments[hole])):
            yield notation.written(str(message.arguments[hole]))
        elif hole:
            yield from _argument(message.arguments[hole], notation)


def _argument(argument: Any, notation: Notation) -> Iterator[str | Box]:
    if isinstance(argument, Message):
        yield from _runs(argument, notation)
    elif isinstance(argument, tuple):
        separator = "; " if any(isinstance(item, Message) for item in argument) else ", "
        for k, item in enumerate(argument):
            yield separator * bool(k)
            yield from _argument(item, notation)
    elif isinstance(argument, Basic):
        yield notation.formula(argument)
    elif isinstance(argument, float):
        yield number(argument)
    else:
        yield argument if isinstance(argument, Box) else str(argument)


def _merged(runs: Iterable[str | Box]) -> Prose:
    """Neighbouring text is one run, and so is `formula = formula`."""
    merged: list[str | Box] = []
    for run in filter(None, runs):
        if isinstance(run, str) and merged and isinstance(merged[-1], str):
            merged[-1] += run
        elif not isinstance(run, str) and len(merged) > 1 and merged[-1] == " = ":
            merged[-2:] = [row(merged[-2], "=", run)]
        else:
            merged.append(run)
    return tuple(merged)
