"""Where a wrong formula goes wrong: the smallest part whose replacement makes it right."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy
from sympy import Expr

from epidsl.analysis.algebra.field import REAL, Field
from epidsl.analysis.algebra.polynomials import collect
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.shorten import Shortener, length
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message

_HOLE = sympy.Symbol("the hole", real=True)
_LONGEST_MEND = 12


def fault_in(
    claimed: Expr, right: Ratio, convert: Callable[[Expr], Ratio], field: Field, shorten: Shortener
) -> Message | None:
    if field.whole.sign(convert(claimed) - right * right) == 0:
        return Message("the claimed formula is the square of the right one")
    hole = field.variable(_HOLE, REAL)
    mends: list[tuple[int, int, Message]] = []
    for part, with_hole in _holes(claimed):
        with suppress(OutOfReach, ZeroDivisionError):
            gap = convert(with_hole) - right
            equation = collect(gap.top, hole)
            if len(equation) == 2 and not gap.variables & field.reading([_HOLE]):
                mends += _mends(
                    part, convert(part), Ratio(-equation[0], equation[1]), shorten, with_hole == _HOLE
                )
    size, _, mend = min(mends, key=lambda option: option[:2], default=(_LONGEST_MEND + 1, 0, None))
    return mend if size <= _LONGEST_MEND else None


def _mends(
    part: Expr, wrong: Ratio, right: Ratio, shorten: Shortener, is_whole: bool
) -> Iterator[tuple[int, int, Message]]:
    """Each with the size of what is new in it, and a rank among equals."""
    for change, combine in ((right, None), (right / wrong, sympy.Mul), (right - wrong, sympy.Add)):
        if change.size <= 2 * _LONGEST_MEND:
            new = shorten(change)
            if is_whole and combine is sympy.Mul:
                yield (
                    length(new),
                    1,
                    Message("the claimed formula is right once multiplied by {factor}", factor=new),
                )
            elif not is_whole or combine:
                mended = new if combine is None else combine(part, new)
                message = Message(
                    "the claimed formula is right with {right} in place of {wrong}", right=mended, wrong=part
                )
                yield length(new), 0 if combine is None else 1 + length(part), message


def _holes(expression: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Each part, with the expression that has a hole in its place."""
    yield expression, _HOLE
    arguments = expression.args
    for position, argument in enumerate(
        arguments if expression.is_Add or expression.is_Mul else arguments[: expression.is_Pow]
    ):
        for part, with_hole in _holes(argument):
            if not part.is_Number or expression.is_Add:
                yield part, expression.func(*arguments[:position], with_hole, *arguments[position + 1 :])
