"""The Jacobian at an equilibrium, its characteristic polynomial and the Routh-Hurwitz conditions."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np
import sympy
from flint import arb, arb_mat
from sympy import Basic, Expr, ImmutableMatrix

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.matrices import (
    characteristic_factors,
    hurwitz_determinant,
    hurwitz_matrix,
    hurwitz_orders,
)
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.shorten import length, shortest
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import put
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.numeric.precise import Ball, Precise, precision, ratio_value
from epidsl.analysis.numeric.snapshot import Point
from epidsl.analysis.results import Factor, Quantity
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import coordinate, symbol
from epidsl.model.model import Domain, Model

_MOST_TERMS = 60
_MOST_TERMS_IN_ALL = 3000
_LONGEST = 70
_HIGHEST_WRITTEN = 6


def jacobian_formula(theory: Theory, state: dict[Expr, Expr]) -> ImmutableMatrix:
    shorten = theory.shortener()
    entries = [[put(entry, state) for entry in row] for row in theory.equations.jacobian]
    return ImmutableMatrix(
        [[shortest([x, shorten(theory.field.convert(x))]) for x in row] for row in entries]
    )


def with_totals(formula: Basic, model: Model, state: dict[Expr, Expr], prefix: str | None) -> Basic:
    """With a `let` that is a plain sum, such as N, in place of that sum."""
    states = set(map(symbol, model.states))
    sums = {
        let.name: let.value.xreplace(state)
        for let in model.lets
        if let.value.is_Add and set(let.value.args) <= states
    }
    return formula.xreplace(
        {
            total: coordinate(prefix, name) if prefix else symbol(name)
            for name, total in sums.items()
            if total.is_Add
        }
    )


def linearisation(
    book: Workbook, theory: Theory, prefix: str, state: dict[Expr, Expr], point: Point | None
) -> tuple[ImmutableMatrix, tuple[Factor, ...]]:
    """`state` gives each compartment as 0, or as the symbol `dfe.X` or `endemic.X`."""
    there, model = book.coordinates(prefix, point), book.subject.model
    jacobian = jacobian_formula(theory, state)
    if point is not None:
        for (i, j), number in np.ndenumerate(point.jacobian):
            book.require(jacobian[i, j], number, np.abs(point.jacobian).max(), there)
    field, shorten, at = theory.field, theory.shortener(), Precise(book.snapshot.parameters | there)
    matrix = [[field.convert(put(entry, state)) for entry in row] for row in theory.equations.jacobian]

    def written(ratio: Ratio) -> Expr | None:
        formula = with_totals(shorten(ratio), model, state, prefix) if ratio.size <= _MOST_TERMS else None
        return formula if formula is not None and length(formula) <= _LONGEST else None

    factors = []
    with suppress(OutOfReach):
        for lead, *rest in sorted(characteristic_factors(field, matrix, _MOST_TERMS_IN_ALL), key=len):
            ratios = [Ratio(coefficient, lead) for coefficient in rest]
            factors.append(
                _factor(book, list(map(written, ratios)), [ratio_value(field, r, at) for r in ratios])
            )
    return with_totals(jacobian, model, state, prefix), tuple(factors)


def numeric_characteristic(book: Workbook, point: Point) -> tuple[Factor, ...]:
    if point.eigenvalues is None or not book.subject.is_small:
        return ()
    nonzero = point.eigenvalues[point.eigenvalues != 0]
    zero = _factor(book, [None], [arb(0)])
    rest = (
        [_factor(book, [None] * len(nonzero), [arb(float(c)) for c in np.poly(nonzero).real[1:]])]
        if len(nonzero)
        else []
    )
    return (*[zero] * (len(point.eigenvalues) - len(nonzero)), *rest)


def _factor(book: Workbook, formulas: Sequence[Expr | None], values: Sequence[Ball]) -> Factor:
    coefficients = tuple(Quantity(f, book.shown(float(x), f)) for f, x in zip(formulas, values, strict=True))
    conditions = tuple(
        Quantity(_hurwitz_formula(len(values), order), book.shown(_hurwitz_value(values, order)))
        for order in hurwitz_orders(len(values))
    )
    return Factor(coefficients, conditions)


@cache
def _hurwitz_formula(degree: int, order: int) -> Expr | None:
    if degree > _HIGHEST_WRITTEN:
        return None
    names = sympy.symbols(f"a1:{degree + 1}", real=True)
    field = Field(dict.fromkeys(names, Domain()), spare=0)
    return field.expanded(hurwitz_determinant([field.context.constant(1), *field.context.gens()], order))


def _hurwitz_value(values: Sequence[Ball], order: int) -> float:
    with precision():
        return float(arb_mat(hurwitz_matrix([arb(1), *values], order)).det())
