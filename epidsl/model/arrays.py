"""Walking over loops, and over the entries of a Value."""

import itertools
import math
from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from epidsl.model.expressions import Index, Total
from epidsl.model.model import Loop, Numbers, Value

Positions = dict[Index, sympy.Integer]


def exact(number: float) -> Expr:
    """The decimal that a float was written as."""
    if not math.isfinite(number):
        return sympy.nan if math.isnan(number) else sympy.oo * int(math.copysign(1, number))
    return sympy.Rational(repr(float(number)))


def positions_of(loops: Sequence[Loop]) -> Iterator[Positions]:
    """Every setting of the loops' indices, row-major. No loops give one empty setting."""
    for setting in itertools.product(*(loop.positions for loop in loops)):
        yield {loop.index: sympy.Integer(position) for loop, position in zip(loops, setting, strict=True)}


def with_indices(expression: Expr, replacements: dict[Index, Expr]) -> Expr:
    """The expression with its free indices replaced. A sum keeps its own index, renamed if it would clash."""
    from_inside = {index: new for index, new in replacements.items() if index in expression.free_symbols}
    if not from_inside:
        return expression
    if expression in from_inside:
        return from_inside[expression]
    if not isinstance(expression, Total):
        return expression.func(*(with_indices(argument, from_inside) for argument in expression.args))
    taken = expression.free_symbols.union(*(new.free_symbols for new in from_inside.values()))
    index = expression.index
    while index in taken:
        index = Index(index.name + "_")
    body = with_indices(expression.body, from_inside | {expression.index: index})
    return Total(body, index, expression.positions.start, expression.positions.stop)


def entries(value: Value | None, loops: Sequence[Loop]) -> list[Expr]:
    """One expression for each position of the loops; NaN for each where the value is missing."""
    if isinstance(value, Numbers):
        return [exact(number) for number in value.array]
    if isinstance(value, tuple):
        return list(value)
    each = sympy.nan if value is None else value
    return [with_indices(each, positions) for positions in positions_of(loops)]
