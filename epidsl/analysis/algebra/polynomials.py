"""FLINT's integer polynomials, with a size check before each call that could run long."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import flint

from epidsl.analysis.budget import too_large

Poly: TypeAlias = Any

_MOST_WORK = 30_000_000
_MOST_TERMS = 400_000
_MOST_TERMS_TO_CANCEL = 60_000
_MOST_TERMS_TO_FACTOR = 4_000
MOST_DEGREE = 400


def weight(poly: Poly) -> int:
    """About how many machine words the coefficients take."""
    return len(poly) and len(poly) * (1 + int(poly.coefficient(len(poly) // 2).bit_length()) // 256)


def times(a: Poly, b: Poly) -> Poly:
    if weight(a) * weight(b) > _MOST_WORK or a.total_degree() + b.total_degree() > MOST_DEGREE:
        raise too_large()
    product = a * b
    if weight(product) > _MOST_TERMS:
        raise too_large()
    return product


def power(base: Poly, exponent: int) -> Poly:
    if exponent > MOST_DEGREE:
        raise too_large()
    result = base.context().constant(1)
    for _ in range(exponent):
        result = times(result, base)
    return result


def gcd(a: Poly, b: Poly) -> Poly:
    if min(len(a), len(b)) > 1 and max(weight(a), weight(b)) > _MOST_TERMS_TO_CANCEL:
        raise too_large()
    return a.gcd(b)


def factors(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    """A constant, and factors with their powers. The factors of a large polynomial may be reducible."""
    if len(poly) <= 1:
        return _irreducible_factors(poly)
    common = poly.term_content() * (1 if poly.leading_coefficient() > 0 else -1)
    constant, found = _irreducible_factors(common)
    rest = poly / common
    # Most of ours are linear in some variable, and a*x + b is irreducible once gcd(a, b) is taken out.
    while 1 in rest.degrees() and weight(rest) <= _MOST_TERMS_TO_CANCEL:
        parts = collect(rest, rest.degrees().index(1))
        if min(map(weight, parts)) > _MOST_TERMS_TO_FACTOR:
            break  # the gcd of two such has taken 15 s, in one call that cannot be stopped
        content = gcd(*parts)
        found.append((rest / content, 1))
        rest = content
    if weight(rest) > _MOST_TERMS_TO_FACTOR:
        return constant, [*found, (rest, 1)]
    return constant, found + _irreducible_factors(rest)[1]


def _irreducible_factors(poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    try:
        constant, found = poly.factor()
    except OverflowError:
        # python-flint 0.9 sorts integer factors through a C int; its rational ones are free of that.
        context = poly.context()
        constant, found = flint.fmpq_mpoly_ctx.from_context(context).from_dict(poly.to_dict()).factor()
        found = [(context.from_dict({m: c.p for m, c in factor.terms()}), k) for factor, k in found]
    return int(constant), [(factor, int(exponent)) for factor, exponent in found]


def variables(poly: Poly) -> set[int]:
    return {index for index, degree in enumerate(poly.degrees()) if degree > 0}


def degree(poly: Poly, variable: int) -> int:
    return int(poly.degrees()[variable])


def collect(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients of the variable's powers, from the constant one up."""
    generator, coefficients = poly.context().gen(variable), []
    while True:
        poly, remainder = divmod(poly, generator)
        coefficients.append(remainder)
        if poly.is_zero():
            return coefficients


def substituted(poly: Poly, variable: int, top: Poly, bottom: Poly) -> Poly:
    """The polynomial at `variable = top/bottom`, times `bottom` to its degree in the variable."""
    *lower, result = collect(poly, variable)
    scale = poly.context().constant(1)
    for coefficient in reversed(lower):
        scale = times(scale, bottom)
        result = times(result, top) + times(coefficient, scale)
    return result


def pseudo_remainder(poly: Poly, divisor: Poly, variable: int) -> Poly:
    """Of lower degree than the divisor, and zero with `poly` wherever the divisor is but not its lead."""
    generator, lead = poly.context().gen(variable), collect(divisor, variable)[-1]
    while (excess := degree(poly, variable) - degree(divisor, variable)) >= 0:
        top = collect(poly, variable)[-1]
        common = gcd(top, lead)
        poly = times(poly, lead / common) - times(divisor, top / common) * generator**excess
    return poly


def determinant(matrix: Sequence[Sequence[Poly]], most_terms: int = _MOST_TERMS) -> Poly:
    """By minors, each computed once: no division, and quick on the sparse matrices of our models."""
    minors = {frozenset[int](): matrix[0][0].context().constant(1)}
    for row in matrix:
        larger: dict[frozenset[int], Poly] = {}
        for columns, minor in minors.items():
            for column, entry in enumerate(row):
                if column not in columns and not entry.is_zero():
                    term = times(minor, entry) * (-1) ** sum(other > column for other in columns)
                    key = columns | {column}
                    larger[key] = larger[key] + term if key in larger else term
        minors = larger
        if any(len(minor) > most_terms for minor in minors.values()):
            raise too_large()
    return next(iter(minors.values()), matrix[0][0] * 0)
