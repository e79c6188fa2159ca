"""Writing a Ratio about as briefly as a paper would."""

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
        top, bottom = self._factored(ratio.top), self._factored(ratio.bottom)
        return _product([*top, *(factor**-1 for factor in bottom)])

    def _factored(self, poly: Poly) -> list[Expr]:
        constant, found = factors(poly)
        parts = []
        for factor, exponent in found:
            # Where the sign is known, a factor is written the way round that is positive: 1 - q.
            sign = self.field.whole.sign(factor) or 1
            constant *= sign**exponent
            parts.append(self._irreducible(factor * sign) ** exponent)
        return [sympy.Integer(constant), *parts]

    def _irreducible(self, poly: Poly) -> Expr:
        key = str(poly)
        if key not in self._known:
            candidates = [self.field.expanded(poly)] if len(poly) <= _TERMS_TO_SEARCH else []
            if len(poly) > 2 and poly.total_degree() > 1:
                splits = sorted(self._splits(poly), key=lambda split: sum(len(part) for _, part in split))
                promising = sorted(splits[:12], key=_estimate)[: 2 if len(poly) <= _TERMS_TO_SEARCH else 1]
                candidates += [sympy.Add(*map(self._term, split)) for split in promising]
            self._known[key] = shortest(candidates or [self.field.expanded(poly)])
        return self._known[key]

    def _term(self, pair: tuple[Poly, Poly]) -> Expr:
        return _product([*self._factored(pair[0]), *self._factored(pair[1])])

    def _splits(self, poly: Poly) -> Iterator[Split]:
        """Ways to write the polynomial as a sum of two products, each with fewer terms than it has."""
        context, present = poly.context(), variables(poly)
        one = context.constant(1)
        for variable in sorted(present, key=lambda v: -len(poly // context.gen(v))):
            generator = context.gen(variable)
            quotient, rest = divmod(poly, generator)
            if len(quotient) > 1 and not rest.is_zero():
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


def _product(parts: list[Expr]) -> Expr:
    """A minus sign goes inside a difference where there is one: beta*(1 - R0), not -beta*(R0 - 1)."""
    product = sympy.Mul(*parts)
    number, rest = product.as_coeff_mul()
    if number < 0:
        for position, factor in enumerate(rest):
            if factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
                return sympy.Mul(-number, *rest[:position], -factor, *rest[position + 1 :])
    return product
