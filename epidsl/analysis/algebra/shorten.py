"""Writing a Ratio about as briefly as a paper would."""

import math
from collections.abc import Iterable, Iterator

import sympy
from sympy import Expr

from epidsl.analysis.algebra.field import SHARE, Field
from epidsl.analysis.algebra.polynomials import Poly, collect, degree, factors, variables
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import too_large

_MOST_TERMS = 1500
_TERMS_TO_SEARCH = 40

Split = tuple[tuple[Poly, Poly], ...]


def length(expression: Expr) -> int:
    """The number of names and numbers that are printed."""
    if not expression.args:
        return 1
    if expression.is_Pow and expression.exp == -1:
        return length(expression.base)
    return sum(length(argument) for argument in expression.args if not (expression.is_Mul and argument == -1))


def shortest(expressions: Iterable[Expr]) -> Expr:
    return min(expressions, key=length)


class Shortener:
    """`groups` are sums that a reader knows, such as a compartment's total outflow."""

    def __init__(self, field: Field, groups: Iterable[Poly] = ()) -> None:
        self.field = field
        self.groups = [group for group in groups if len(group) > 1]
        self._known: dict[str, Expr] = {}

    def __call__(self, ratio: Ratio) -> Expr:
        if ratio.size > _MOST_TERMS:
            raise too_large()
        (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
        parts = [*above, *((factor, -exponent) for factor, exponent in below)]
        roots = {
            self.field.meanings[variable]: sympy.Pow(
                self(Ratio(radicand)), sympy.Rational(1, index), evaluate=False
            )
            for variable, (index, radicand) in self.field.whole.roots.items()
            if variable in ratio.variables
        }
        return self._product(sympy.Rational(top, bottom), parts, may_turn=True).xreplace(roots)

    def _product(self, number: Expr, parts: list[tuple[Poly, int]], may_turn: bool = False) -> Expr:
        """A factor of known sign is written the way round that is positive, as in 1 - q.

        With `may_turn`, another takes up a minus sign: beta*(1 - R0), not -beta*(R0 - 1).
        """
        signs = [self.field.whole.sign(factor) for factor, _ in parts]
        number *= math.prod(
            sign ** abs(exponent) for sign, (_, exponent) in zip(signs, parts, strict=True) if sign
        )
        open_parts = [k for k, (_, exponent) in enumerate(parts) if not signs[k] and exponent % 2]
        if may_turn and number < 0 and open_parts:
            number, signs[open_parts[0]] = -number, -1
        written = (self._irreducible(f * (sign or 1)) ** k for sign, (f, k) in zip(signs, parts, strict=True))
        return sympy.Mul(number, *written)

    def _irreducible(self, poly: Poly) -> Expr:
        key = str(poly)
        if key not in self._known:
            candidates = [self.field.expanded(poly)] if len(poly) <= _TERMS_TO_SEARCH else []
            if len(poly) > 2 and poly.total_degree() > 1:
                splits = sorted(self._splits(poly), key=lambda split: sum(len(part) for _, part in split))
                promising = sorted(splits[:14], key=_estimate)[: 2 if len(poly) <= _TERMS_TO_SEARCH else 1]
                candidates += [sympy.Add(*map(self._term, split)) for split in promising]
            self._known[key] = shortest(candidates or [self.field.expanded(poly)])
        return self._known[key]

    def _term(self, pair: tuple[Poly, Poly]) -> Expr:
        (first, some), (second, others) = map(factors, pair)
        return self._product(sympy.Integer(first * second), some + others)

    def _splits(self, poly: Poly) -> Iterator[Split]:
        """Ways to write the polynomial as a sum of two products, each with fewer terms than it has."""
        context, present = poly.context(), variables(poly)
        one = context.constant(1)
        for variable in sorted(present, key=lambda v: -len(poly // context.gen(v))):
            generator = context.gen(variable)
            quotient, rest = divmod(poly, generator)
            if not rest.is_zero():
                yield (generator, quotient), (one, rest)
            if self.field.ranges[variable] == SHARE and degree(poly, variable) == 1:
                at_one = quotient + rest
                if max(len(rest), len(at_one)) < len(poly) >= len(rest) + len(at_one):
                    yield (1 - generator, rest), (generator, at_one)
        for group in self.groups:
            for variable in variables(group) if variables(group) <= present else ():
                others, slope, *higher = collect(group, variable)
                if not higher and slope.is_one():
                    values = list(context.gens())
                    values[variable] = -others
                    rest = poly.compose(*values)
                    quotient = (poly - rest) / group
                    if not rest.is_zero() and len(quotient) + len(rest) < len(poly):
                        yield (group, quotient), (one, rest)


def _estimate(split: Split) -> int:
    parts = (factor for pair in split for poly in pair for factor, _ in factors(poly)[1])
    return sum(len(factor) * int(factor.total_degree()) for factor in parts)
