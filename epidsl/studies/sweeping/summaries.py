"""What a sweep keeps of each run: `peak(I)`, `peak_time(E + I)`, `final(R/N)`."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from sympy import Expr, Symbol

from epidsl.errors import InputError, unknown_name
from epidsl.language.settings import parse_expression
from epidsl.model.expressions import Element, Total, symbol
from epidsl.model.model import Let, Model
from epidsl.names import ascii_name

R0 = "R0"
STATISTICS = ("peak", "peak_time", "final")
_CALL = re.compile(r"(?P<statistic>[\w-]+)\s*\((?P<quantity>.*)\)", re.DOTALL)
_NAME = re.compile(r"[^\W\d²³][^\W²³]*")


@dataclass(frozen=True)
class Summary:
    """`statistic` is the method of `Runs` that gives it, and `column` the model's name for the quantity."""

    statistic: str
    quantity: str
    column: str

    @property
    def name(self) -> str:
        return f"{self.statistic}({self.quantity})"


def all_summaries(quantities: Iterable[str]) -> list[str]:
    return [f"{statistic}({quantity})" for quantity in quantities for statistic in STATISTICS]


def summarised(model: Model, texts: Sequence[str]) -> tuple[Model, tuple[Summary, ...]]:
    """The summaries, and the model with a `let` for each formula, so that the solver finds its peak."""
    unused = (name for k in itertools.count(1) if (name := f"summary{k}") not in model.declarations)
    lets: dict[Expr, Let] = {}
    summaries = []
    for statistic, quantity in (pair for text in texts for pair in _read(text)):
        formula = _formula(model, quantity)
        if isinstance(formula, Symbol) and formula.name in model.declarations:
            column = formula.name
        else:
            column = lets.setdefault(formula, Let(next(unused), formula)).name
        summaries.append(Summary(statistic, quantity, column))
    return replace(model, lets=(*model.lets, *lets.values())), tuple(dict.fromkeys(summaries))


def _read(text: str) -> list[tuple[str, str]]:
    """A bare name stands for all three of its summaries."""
    text = _NAME.sub(lambda name: ascii_name(name[0]), " ".join(text.split()))
    if re.fullmatch(r"\w+(\[[\w, ]*\])?", text):
        return [(statistic, text) for statistic in STATISTICS]
    call = _CALL.fullmatch(text)
    if not call or not _is_balanced(call["quantity"]):
        raise InputError(f"{text!r} is not a summary; write peak(X), peak_time(X) or final(X), X a formula")
    statistic = call["statistic"].replace("-", "_")
    if statistic not in STATISTICS:
        raise unknown_name("summary", statistic, STATISTICS)
    return [(statistic, call["quantity"].strip())]


def _is_balanced(text: str) -> bool:
    return min(itertools.accumulate((mark == "(") - (mark == ")") for mark in text), default=0) >= 0


def _formula(model: Model, quantity: str) -> Expr:
    """An array's bare name stands for its total."""
    declared = model.declarations.get(quantity)
    if declared is None or not declared.loops:
        return parse_expression(model, quantity)
    total = Element(symbol(declared.name), *(loop.index for loop in declared.loops))
    for loop in declared.loops:
        total = Total(total, loop.index, loop.start, loop.stop)
    return total
