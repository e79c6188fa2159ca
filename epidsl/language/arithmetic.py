"""Exact arithmetic that refuses what is undefined, and what SymPy would take too long over."""

import math
import sys
from decimal import Decimal

import sympy
from sympy import Expr, Rational
from sympy.core.evalf import PrecisionExhausted
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from epidsl.language import limits
from epidsl.language.codes import Code, Mistake
from epidsl.language.functions import FUNCTIONS
from epidsl.model.arrays import exact
from epidsl.model.diagnostics import Span

_MOST_BITS = limits.DIGITS * math.log2(10)
_MOST_ROOT_BITS = 1000
_NOT_REAL = (sympy.I, sympy.zoo, sympy.nan, sympy.oo, -sympy.oo)
_COMPLEX_PARTS = (sympy.re, sympy.im, sympy.arg, sympy.sign, sympy.conjugate, sympy.atan2)


def decimal_in(text: str, span: Span) -> Decimal:
    digits, _, exponent = text.lower().replace("−", "-").replace("–", "-").partition("e")
    if len(digits) > limits.DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > limits.EXPONENT:
        raise _too_large(span)
    return Decimal(f"{digits}e{exponent or 0}")


def number(text: str, span: Span) -> Rational:
    return checked(Rational(*decimal_in(text, span).as_integer_ratio()), span)


def total(terms: list[Expr], span: Span) -> Expr:
    denominators = {term.as_coeff_Mul()[0].q for term in terms}
    if sum(denominator.bit_length() for denominator in denominators) > 100 * _MOST_BITS:
        raise _too_large(span)
    return checked(sympy.Add(*terms), span)


def product(factors: list[Expr], span: Span) -> Expr:
    if sum(_bits(factor.as_coeff_Mul()[0]) for factor in factors) > 10 * _MOST_BITS:
        raise _too_large(span)
    return checked(sympy.Mul(*factors), span)


def power(base: Expr, exponent: Expr, span: Span) -> Expr:
    constant = exponent.as_coeff_Add()[0] if not exponent.is_number else exponent
    size = abs(float(constant))
    if size > limits.EXPONENT:
        raise Mistake(Code.LIMIT, span, f"an exponent may be at most {limits.EXPONENT:,} in size")
    bits = sum(_bits(n) for part in sympy.Mul.make_args(base) if part.is_number for n in part.atoms(Rational))
    if size * bits > _MOST_BITS:
        raise _too_large(span)
    if base == 0 and exponent.is_negative:
        raise division_by_zero(span)
    if exponent.is_Rational and exponent.q > 1 and bits * exponent.q > _MOST_ROOT_BITS:
        # For an exact 12^0.98765 SymPy would take the 100,000th root of a vast integer.
        constant, rest = base.as_independent(*base.free_symbols, as_Add=False)
        rounded = sympy.Pow(abs(constant).evalf(30), exponent.evalf(30))
        _check_constant(rounded, span)
        return checked(exact(float(rounded)) * sympy.Pow(sympy.sign(constant) * rest, exponent), span)
    return checked(sympy.Pow(base, exponent), span)


def apply(name: str, arguments: list[Expr], span: Span) -> Expr:
    build = FUNCTIONS[name].build
    if name == "sqrt":
        return power(arguments[0], sympy.S.Half, span)
    if name == "mod" and arguments[1] == 0:
        raise division_by_zero(span)
    if name == "exp" and arguments[0].has(sympy.log):
        return product([_exponential(term, span) for term in sympy.Add.make_args(arguments[0])], span)
    if _is_slow_to_simplify(name, arguments):
        return build(*arguments, evaluate=False)
    try:
        value = build(*arguments)
        if value.has(*_COMPLEX_PARTS):
            value = build(*arguments, evaluate=False)
        return checked(value.replace(sympy.cot, lambda angle: 1 / sympy.tan(angle)), span)
    except PrecisionExhausted:
        raise _too_large(span) from None
    except (ValueError, TypeError, ArithmeticError):
        raise _not_real(span) from None


def _is_slow_to_simplify(name: str, arguments: list[Expr]) -> bool:
    """SymPy compares every pair of a `min`'s arguments, and divides the polynomials in a `mod`."""
    if name in ("min", "max"):
        return sum(len(one.args) if one.func is FUNCTIONS[name].build else 1 for one in arguments) > 8
    return name == "mod" and not all(argument.is_number for argument in arguments)


def compare(left: Expr, relation: str, right: Expr, span: Span) -> Boolean:
    # SymPy writes out a comparison for every combination of the cases inside it.
    inner = left.atoms(sympy.Piecewise) | right.atoms(sympy.Piecewise)
    if math.prod(1 + len(one.atoms(Relational)) for one in inner) > limits.COMPARED_CASES:
        message = (
            f"the conditionals inside a comparison may have at most {limits.COMPARED_CASES} cases in all"
        )
        raise Mistake(Code.LIMIT, span, message, "name them with let")
    try:
        return sympy.Rel(left, right, relation)
    except TypeError:
        raise _not_real(span) from None


def conditional(cases: list[tuple[Expr, Boolean]], otherwise: Expr) -> Expr:
    value = sympy.Piecewise(*cases, (otherwise, True))
    # SymPy turns a conditional inside a condition into its own ITE, which the language does not have.
    value = value.replace(lambda part: isinstance(part, sympy.ITE), lambda part: part.to_nnf(simplify=False))
    if isinstance(value, sympy.Piecewise) and value.args[-1].cond != sympy.true:
        return sympy.Piecewise(*value.args[:-1], (value.args[-1].expr, True))
    return value


def checked(value: Expr, span: Span) -> Expr:
    """`value`, if it is real, and fits both a float and exact arithmetic."""
    if value.has(*_NOT_REAL):
        raise _not_real(span)
    for part in value.args if value.is_Add or value.is_Mul else (value,):
        if _bits(part.as_coeff_Mul()[0]) > _MOST_BITS:
            raise _too_large(span)
        if part.is_Pow and part.exp.is_Number and abs(part.exp) > limits.EXPONENT:
            raise Mistake(Code.LIMIT, span, f"an exponent may be at most {limits.EXPONENT:,} in size")
        if part.is_number:
            _check_constant(part, span)
    return value


def _check_constant(value: Expr, span: Span) -> None:
    if value.is_Rational:
        too_large = abs(value.p) > value.q * int(sys.float_info.max)
    else:
        approximation = value.evalf(15)
        if not approximation.is_real:
            raise _not_real(span)
        too_large = math.isinf(float(approximation))
    if too_large:
        raise Mistake(Code.LIMIT, span, "this number is too large: the limit is about 1.8e308")


def _exponential(term: Expr, span: Span) -> Expr:
    """SymPy writes `exp(n*log(x))` as `x^n`, which must pass the checks on powers."""
    coefficient, rest = term.as_coeff_Mul()
    return power(rest.args[0], coefficient, span) if isinstance(rest, sympy.log) else sympy.exp(term)


def _bits(value: Expr) -> int:
    return max(value.p.bit_length(), value.q.bit_length()) - 1 if value.is_Rational else 0


def division_by_zero(span: Span) -> Mistake:
    return Mistake(Code.UNDEFINED_VALUE, span, "this divides by zero", "check the divisor")


def _not_real(span: Span) -> Mistake:
    hint = "look for a division by zero, or a logarithm or a root of a negative number"
    return Mistake(Code.UNDEFINED_VALUE, span, "this is not a finite real number", hint)


def _too_large(span: Span) -> Mistake:
    message = f"this number is too long to work with exactly: the limit is {limits.DIGITS:,} digits"
    return Mistake(Code.LIMIT, span, message)
