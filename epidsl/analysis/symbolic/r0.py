"""R0 written briefly, and the parameter values that make it 1."""

from contextlib import suppress

import sympy
from sympy import Expr

from epidsl.analysis.algebra.polynomials import collect
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.shorten import length, shortest
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.symbolic.disease_free import dfe_symbol
from epidsl.analysis.symbolic.theory import Theory


def replaced(expression: Expr, values: dict[Expr, Expr]) -> Expr:
    """Substitution that leaves roots, maxima and halves as they were written."""
    if expression in values or not expression.args:
        return values.get(expression, expression)
    arguments = [replaced(argument, values) for argument in expression.args]
    is_root = expression.is_Pow and not expression.exp.is_Integer
    if (
        is_root
        or isinstance(expression, sympy.Max)
        or (expression.is_Mul and expression.args[0] == sympy.S.Half and expression.args[1].is_Add)
    ):
        return expression.func(*arguments, evaluate=False)
    return expression.func(*arguments)


def dfe_formulas(theory: Theory) -> dict[Expr, Expr]:
    """Each `dfe.X` that is not zero."""
    shorten, values = theory.shortener(), theory.required_disease_free().values
    return {dfe_symbol(theory.equations, k): shorten(value) for k, value in values.items()}


def r0_formulas(theory: Theory) -> tuple[Expr, Expr]:
    """In parameters alone; and in `dfe.X` too, where that is clearly briefer."""
    shorten = theory.shortener()
    brief = theory.brief_generation().formula(shorten)
    candidates = [replaced(brief, dfe_formulas(theory))]
    with suppress(OutOfReach):
        candidates.append(theory.generation().formula(shorten))
    formula = shortest(reversed(candidates))
    return formula, brief if length(brief) + 4 < length(formula) else formula


def solved_for(gap: Ratio, variable: int) -> Ratio | None:
    """The variable's value at which the Ratio is zero, if it is linear in it."""
    equation = collect(gap.top, variable)
    return Ratio(-equation[0], equation[1]) if len(equation) == 2 else None
