"""Walking a claim's statement, and its logic with a third value, None, for "not known"."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy
from sympy import Expr

from epidsl.model.claims import Comparison, Compound, Not, Printed, Property, Statement
from epidsl.model.expressions import R0, Computed


def parts(statement: Statement) -> Iterator[Comparison | Printed | Property]:
    """The simple parts, hypotheses first."""
    match statement:
        case Not(operand):
            yield from parts(operand)
        case Compound(left, connective, right):
            for side in (right, left) if connective in ("if", "iff") else (left, right):
                yield from parts(side)
        case _:
            yield statement


def rewritten(statement: Statement, rewrite: Callable[[Expr], Expr]) -> Statement:
    match statement:
        case Comparison(left, relation, right):
            return Comparison(rewrite(left), relation, rewrite(right))
        case Printed(left):
            return replace(statement, left=rewrite(left))
        case Not(operand):
            return Not(rewritten(operand, rewrite))
        case Compound(left, connective, right):
            return Compound(rewritten(left, rewrite), connective, rewritten(right, rewrite))
    return statement


def as_comparison(part: Comparison | Printed) -> Comparison:
    if isinstance(part, Comparison):
        return part
    return Comparison(sympy.Abs(part.left - part.value, evaluate=False), "<=", part.unit)


def truth_of(
    statement: Statement, truth: Callable[[Comparison | Printed | Property], bool | None]
) -> bool | None:
    """Asks for no more parts than it needs."""
    if isinstance(statement, Not):
        return _negated(truth_of(statement.operand, truth))
    if not isinstance(statement, Compound):
        return truth(statement)
    left, right = statement.left, statement.right
    if statement.connective == "iff":
        second, first = truth_of(right, truth), truth_of(left, truth)
        return None if None in (first, second) else first == second
    if statement.connective == "if":
        left, right = Not(right), left
    decisive = statement.connective != "and"
    first = truth_of(left, truth)
    second = first if first is decisive else truth_of(right, truth)
    return decisive if second is decisive else None if None in (first, second) else not decisive


def _negated(truth: bool | None) -> bool | None:
    return None if truth is None else not truth


def mentions(expression: Expr, prefix: str) -> bool:
    """Whether it reads `R0`, or a coordinate of `dfe` or of `endemic`."""
    return any(name.name.partition(".")[0] == prefix for name in expression.atoms(Computed))


def is_threshold(part: Statement) -> bool:
    """Whether it compares R0 with 1."""
    return isinstance(part, Comparison) and {part.left, part.right} == {R0, sympy.S.One}


def speaks_of(statement: Statement, prefix: str) -> bool:
    return any(
        part.equilibrium == prefix
        if isinstance(part, Property)
        else any(mentions(side, prefix) for side in sides(part))
        for part in parts(statement)
    )


def presumes_disease_free(statement: Statement) -> bool:
    """Whether it has no meaning without a disease-free state."""
    asks = Property("exists", "dfe") in parts(statement) or Property("unique", "dfe") in parts(statement)
    return not asks and (speaks_of(statement, "R0") or speaks_of(statement, "dfe"))


def sides(part: Comparison | Printed) -> tuple[Expr, Expr]:
    return part.left, part.right if isinstance(part, Comparison) else part.value
