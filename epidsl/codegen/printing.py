"""Formulas as text that is both Python and Cython."""

import math
from collections.abc import Callable

import sympy
from sympy import Expr, Symbol

from epidsl.codegen import operations as op
from epidsl.codegen.lowering import unsupported

# Python and Cython recurse once for each term of a sum.
_LONGEST_SUM = 40
_EXACT_INTEGERS = 2**53


def as_float(number: Expr) -> float:
    """NaN if the number is not real."""
    try:
        return float(number)
    except TypeError:
        return math.nan


class Printer:
    """`rank` orders a product's symbols, lowest first."""

    def __init__(self, symbol_text: Callable[[Symbol], str], rank: Callable[[Expr], int]) -> None:
        self._symbol_text = symbol_text
        self._rank = rank

    def text(self, formula: Expr) -> str:
        """A literal is wrapped in `number`, since C will not pass or assign a double as a vector."""
        return f"number({self._bare(formula)})" if formula.is_number else self._bare(formula)

    def _bare(self, formula: Expr) -> str:
        if formula.is_number:
            return repr(as_float(formula))
        if formula.is_Symbol:
            return self._symbol_text(formula)
        if formula.is_Add:
            terms = sorted(map(self._bare, formula.args), key=lambda term: term.startswith("-"))
            return _sum(terms)
        if formula.is_Mul or formula.is_Pow:
            return self._product(formula)
        if isinstance(formula, op.floor_of_ratio):
            dividend, divisor = formula.args
            return f"floor({self.text(dividend) if divisor == 1 else self._ratio([dividend], [divisor])})"
        if isinstance(formula, op.TABLE_OPERATIONS):
            return f"{type(formula).__name__}(run.tables, {formula.args[0]}, {self.text(formula.args[1])})"
        if isinstance(formula, (op.Operation, *op.SMOOTH_FUNCTIONS)):
            return self._call(type(formula).__name__, *formula.args)
        raise unsupported(formula)

    def _call(self, function: str, *arguments: Expr) -> str:
        return f"{function}({', '.join(map(self.text, arguments))})"

    def _product(self, product: Expr) -> str:
        factors = sympy.Mul.make_args(product)
        coefficient = sympy.Mul(*(factor for factor in factors if factor.is_number))
        negative = as_float(coefficient) < 0
        coefficient = -coefficient if negative else coefficient
        # t/7 is exact where t*(1/7) is not.
        exact = coefficient.is_Rational and max(coefficient.p, coefficient.q) < _EXACT_INTEGERS
        upper, lower = map(sympy.S, (coefficient.p, coefficient.q)) if exact else (coefficient, sympy.S.One)
        above, under = [upper] * (upper != 1), [lower] * (lower != 1)
        for factor in sorted((factor for factor in factors if not factor.is_number), key=self._rank):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                under.append(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, False))
            else:
                above.append(factor)
        return "-" * negative + self._ratio(above or [sympy.S.One], under)

    def _ratio(self, above: list[Expr], under: list[Expr]) -> str:
        if not under:
            return "*".join(map(self._factor, above))
        # Cython casts a literal beside `/`, which C cannot do to a vector.
        upper, lower = (
            self.text(side[0]) if len(side) == 1 and side[0].is_number else "*".join(map(self._factor, side))
            for side in (above, under)
        )
        return f"{upper}/({lower})" if len(under) > 1 else f"{upper}/{lower}"

    def _factor(self, factor: Expr) -> str:
        if factor.is_number or not factor.is_Pow:
            return f"({self._bare(factor)})" if factor.is_Add or factor.is_Mul else self._bare(factor)
        base, exponent = factor.args
        if exponent == sympy.S.Half:
            return self._call("sqrt", base)
        if exponent == 2:
            return self._call("square", base)
        if exponent == 3:
            return self._call("cube", base)
        if exponent in (4, 6, 8):
            return self._call("square", sympy.Pow(base, exponent / 2, False))
        return self._call("power", base, exponent)


def _sum(terms: list[str]) -> str:
    if len(terms) > _LONGEST_SUM:
        return _sum([f"({_sum(terms[k : k + _LONGEST_SUM])})" for k in range(0, len(terms), _LONGEST_SUM)])
    return terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])
