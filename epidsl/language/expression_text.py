"""A SymPy expression as compact `.epi` text that parses back to it."""

import re
from collections.abc import Callable
from decimal import Context, Decimal
from enum import IntEnum
from typing import NamedTuple

import sympy
from sympy import Basic, Expr, Rational
from sympy.core.relational import Relational

from epidsl.language.functions import FUNCTIONS
from epidsl.model.expressions import Element, Interpolated, Total

_FUNCTION_NAMES = {function.build: name for name, function in FUNCTIONS.items()}
_CONSTANTS = {
    sympy.pi: "pi",
    sympy.E: "exp(1)",
    sympy.oo: "inf",
    sympy.true: "(0 < 1)",
    sympy.false: "(1 < 0)",
}


class Binding(IntEnum):
    """How tightly a piece of text holds together."""

    CONDITIONAL = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    POWER = 7
    ATOM = 8


class Piece(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def expression_text(expr: Basic, name: Callable[[str], str] = str) -> str:
    """`name` spells each name: pass `display_name` for Greek."""
    return Printer(name).text(expr)


def number_text(number: Rational) -> str:
    """A decimal where that is exact and not much longer than the fraction."""
    fraction = str(number)
    if pow(10, number.q.bit_length(), number.q):
        return fraction
    exact = Context(prec=len(fraction) + number.q.bit_length())
    value = exact.divide(Decimal(number.p), Decimal(number.q)).normalize(exact)
    plain, scientific = f"{value:f}", f"{value:e}".replace("e+", "e")
    decimal = plain if -4 <= value.adjusted() < 6 or len(plain) <= len(scientific) + 1 else scientific
    return decimal if len(decimal) <= len(fraction) + 4 else fraction


class Printer:
    """Subscripts print as positions; `model_text` has a subclass that knows the model's dimensions."""

    def __init__(self, name: Callable[[str], str] = str) -> None:
        self._name = name

    def text(self, expr: Basic) -> str:
        return self.piece(expr).text

    def piece(self, expr: Basic) -> Piece:
        match expr:
            case sympy.Symbol():
                return Piece(self._name(expr.name))
            case sympy.Rational() | sympy.Float():
                text = number_text(expr) if expr.is_Rational else f"{float(expr):.15g}"
                return Piece(text, Binding.PRODUCT if "/" in text or expr < 0 else Binding.ATOM)
            case sympy.Add():
                return self._sum(expr)
            case sympy.Mul():
                return self._product(expr)
            case sympy.Pow():
                return self._product(expr) if _is_reciprocal(expr) else self._power(expr.base, expr.exp)
            case sympy.Piecewise():
                return self._conditional(expr)
            case Relational():
                return Piece(self.comparison(expr), Binding.COMPARISON)
            case sympy.And():
                return Piece(" and ".join(self._each(expr.args, Binding.NOT)), Binding.AND)
            case sympy.Or():
                return Piece(" or ".join(self._each(expr.args, Binding.AND)), Binding.OR)
            case sympy.Not():
                return Piece(f"not {self.piece(expr.args[0]).at_least(Binding.SUM)}", Binding.NOT)
            case sympy.ITE():
                return self.piece(expr.to_nnf(simplify=False))
            case sympy.UnevaluatedExpr():
                return self.piece(expr.args[0])
            case Element():
                return Piece(f"{self.text(expr.base)}[{', '.join(self.subscripts(expr))}]")
            case Total():
                return Piece(self.total(expr))
            case Interpolated():
                return Piece(self.interpolated(expr))
        if expr == -sympy.oo:
            return Piece("-inf", Binding.PRODUCT)
        if not expr.args:
            return Piece(_CONSTANTS.get(expr, str(expr)))
        function = _FUNCTION_NAMES.get(expr.func, expr.func.__name__)
        return Piece(f"{function}({', '.join(map(self.text, expr.args))})")

    def comparison(self, relation: Relational) -> str:
        return f" {relation.rel_op} ".join(self._each(relation.args, Binding.SUM))

    def subscripts(self, element: Element) -> list[str]:
        return [self.text(subscript) for subscript in element.subscripts]

    def total(self, total: Total) -> str:
        positions = total.positions
        return f"sum({self.text(total.body)} for {total.index.name} in {positions[0]}..{positions[-1]})"

    def interpolated(self, call: Interpolated) -> str:
        return f"interpolate(table {call.table + 1})"

    def _each(self, parts: tuple[Basic, ...] | list[Expr], binding: Binding) -> list[str]:
        return [self.piece(part).at_least(binding) for part in parts]

    def _sum(self, expr: Expr) -> Piece:
        terms = self._each(expr.args, Binding.SUM)
        if _is_in_sympys_order(expr):
            numbers = {text for text, term in zip(terms, expr.args, strict=True) if term.is_number}
            terms.sort(key=lambda text: (text.startswith("-"), _alphabetical(text.lstrip("-"), numbers)))
        text = terms[0] + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in terms[1:])
        return Piece(text, Binding.SUM)

    def _product(self, expr: Expr) -> Piece:
        negative, coefficient, factors = False, sympy.S.One, []
        for factor in _factors(expr):
            if factor.is_Number and factor.is_negative:
                negative, factor = not negative, -factor
            if factor.is_Rational:
                coefficient *= factor
            else:
                factors.append(factor)
        above = self._each([f for f in factors if not _is_reciprocal(f)], Binding.POWER)
        below = [self._power(f.base, -f.exp).at_least(Binding.POWER) for f in factors if _is_reciprocal(f)]
        if _is_in_sympys_order(expr):
            above.sort(key=_factor_order)
            below.sort(key=_factor_order)

        decimal = number_text(coefficient)
        if "/" in decimal or (coefficient.p == 1 and 1 < coefficient.q < 10):
            below.insert(0, str(coefficient.q))
            decimal = str(coefficient.p)
        if decimal != "1" or not above:
            above.insert(0, decimal)
        text = "-" * negative + "*".join(above)
        if below:
            text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return Piece(text, Binding.PRODUCT)

    def _power(self, base: Expr, exponent: Expr) -> Piece:
        if exponent == 1:
            return self.piece(base)
        if exponent == sympy.S.Half:
            return Piece(f"sqrt({self.text(base)})")
        return Piece("^".join(self._each([base, exponent], Binding.ATOM)), Binding.POWER)

    def _conditional(self, expr: sympy.Piecewise) -> Piece:
        *cases, (otherwise, _) = expr.args
        branches = (f"if {self.text(c)} then {self.piece(v).at_least(Binding.OR)} else " for v, c in cases)
        return Piece("".join(branches) + self.text(otherwise), Binding.CONDITIONAL)


def _factors(expr: Expr) -> list[Expr]:
    return [factor for part in expr.args for factor in _factors(part)] if expr.is_Mul else [expr]


def _is_reciprocal(expr: Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Number and expr.exp.is_negative)


def _is_in_sympys_order(expr: Expr) -> bool:
    """Whether the order of the arguments is SymPy's own, and so says nothing of how they should read."""
    return bool(expr.func(*expr.args).args == expr.args)


def _alphabetical(text: str, first: set[str]) -> tuple[bool, int, str]:
    return text not in first, text.count("*") + text.count("/"), text.lower()


def _factor_order(text: str) -> tuple[bool, bool, str]:
    """Rates, then capitals, which are mostly compartments; brackets last in each: `beta*(1 - v)*I*S`."""
    names = re.findall(r"[^\W\d]\w*", text)
    return (
        any(name[0].isupper() and not name.startswith(("Lambda", "Λ")) for name in names),
        "(" in text,
        text,
    )
