"""Positivity beyond signs of coefficients: 2ab <= a² + b²."""

import math
from collections import Counter
from fractions import Fraction

from epidsl.analysis.algebra.polynomials import Poly

_MOST_PAIRS = 200_000


def outweighs(poly: Poly) -> bool:
    """Whether the positive terms provably exceed the negative ones for all positive variables.

    Each negative term must be the geometric mean of two positive terms. A positive term that serves
    several negative ones is shared equally among them.
    """
    coefficients = poly.coeffs()
    negatives = sum(c < 0 for c in coefficients)
    if 2 * negatives >= len(coefficients) or negatives * len(coefficients) > _MOST_PAIRS:
        return False
    if coefficients[0] < 0 or coefficients[-1] < 0:
        return False  # the first and last monomials are never means of others
    terms = {
        tuple(map(int, monomial)): int(c) for monomial, c in zip(poly.monoms(), coefficients, strict=True)
    }
    positive = {monomial: c for monomial, c in terms.items() if c > 0}
    pairs = {}
    for monomial in terms.keys() - positive.keys():
        mirrored = ((a, tuple(2 * m - e for m, e in zip(monomial, a, strict=True))) for a in positive)
        pairs[monomial] = [(a, b) for a, b in mirrored if a < b and b in positive]
        if not pairs[monomial]:
            return False
    uses = Counter(term for found in pairs.values() for pair in found for term in pair)
    strict = len(uses) < len(positive)
    for monomial, found in pairs.items():
        cover = sum(
            _root_from_below(4 * Fraction(positive[a], uses[a]) * Fraction(positive[b], uses[b]))
            for a, b in found
        )
        if cover < -terms[monomial]:
            return False
        strict = strict or cover > -terms[monomial]
    return strict


def _root_from_below(square: Fraction) -> Fraction:
    scale = square.denominator << 20
    return Fraction(math.isqrt(square.numerator * square.denominator << 40), scale)
