"""Signs that hold throughout a set of parameter values.

A Region is the image of the positive orthant under some substitutions. After them, a polynomial whose
coefficients share a sign has that sign everywhere. A Region may be larger than the set that was asked for,
never smaller, so a sign that it gives is a proof.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from epidsl.analysis.algebra.means import outweighs
from epidsl.analysis.algebra.polynomials import (
    Poly,
    collect,
    degree,
    factors,
    power,
    substituted,
    times,
    variables,
)
from epidsl.analysis.algebra.ratio import Ratio

Step = tuple[int, Ratio]


class Unsettled(Exception):
    """A sign that depends on that of `factor`, which is in the region's own variables."""

    def __init__(self, factor: Poly) -> None:
        super().__init__()
        self.factor = factor


def coefficient_sign(poly: Poly) -> int | None:
    coefficients = poly.coeffs()
    if not coefficients:
        return 0
    return 1 if min(coefficients) > 0 else -1 if max(coefficients) < 0 else None


def sign_changes(signs: Iterable[int | None]) -> int:
    """By Descartes's rule, a polynomial has this many positive roots, or fewer by an even number."""
    return sum(a != b for a, b in itertools.pairwise(filter(None, signs)))


@dataclass(frozen=True)
class Region:
    """`domains` maps each variable's range onto the positive reals, and `roots` says which stand for a root.

    The Field owns both, and adds to them. `steps` follow the domains, each with a positive bottom.
    `facts` are known signs that no substitution expresses. `preference` picks the variable to solve for.
    """

    domains: dict[int, Ratio]
    roots: dict[int, tuple[int, Poly]]
    steps: tuple[Step, ...] = ()
    facts: tuple[tuple[Poly, int], ...] = ()
    preference: int = 0

    @property
    def substitutions(self) -> tuple[Step, ...]:
        return (*self.domains.items(), *self.steps)

    def sign(self, value: Ratio | Poly) -> int | None:
        try:
            return self.decide(value)
        except (Unsettled, ZeroDivisionError):
            return None

    def decide(self, value: Ratio | Poly) -> int:
        """The sign; Unsettled if it varies or is not found; ZeroDivisionError if the value is undefined."""
        if isinstance(value, Ratio):
            bottom = self.decide(value.bottom)
            if bottom == 0:
                raise ZeroDivisionError
            return bottom * self.decide(value.top)
        if present := variables(value) & self.roots.keys():
            return self._decide_with_root(value, max(present))
        return self._decide_mapped(self.mapped(value))

    def mapped(self, poly: Poly) -> Poly:
        """A positive multiple of the polynomial, in the region's own variables."""
        for variable, value in self.substitutions:
            if degree(poly, variable) > 0:
                poly = substituted(poly, variable, value.top, value.bottom)
        return poly

    def carried(self, value: Ratio) -> Ratio:
        """The value in the region's own variables, whose signs `inside` gives."""
        for variable, replacement in self.substitutions:
            value = value.at({variable: replacement})
        return value

    @property
    def inside(self) -> Region:
        return Region({}, {}, facts=self.facts)

    def split(self, factor: Poly) -> Iterator[Region]:
        """Regions that together cover this one, in each of which an Unsettled factor has one sign."""
        for sign in (1, -1, 0):
            if (part := self._with_sign(factor, sign)) is not None:
                yield part

    def where(self, value: Ratio, sign: int) -> Region | None:
        """A region that holds the part in which the value has this sign. None if that part is empty."""
        return self._with_sign(self.mapped(times(value.top, value.bottom) if sign else value.top), sign)

    def _decide_with_root(self, poly: Poly, variable: int) -> int:
        index, radicand = self.roots[variable]
        reduced = [poly * 0] * index
        for exponent, coefficient in enumerate(collect(poly, variable)):
            reduced[exponent % index] += times(coefficient, power(radicand, exponent // index))
        plain, *multiples = reduced
        powers = [(k, c) for k, c in enumerate(multiples, 1) if not c.is_zero()]
        if not powers:
            return self.decide(plain)
        if len(powers) > 1:
            return self._decide_mapped(self.mapped(poly))
        ((exponent, multiple),) = powers
        second = self.decide(multiple)
        with_root = times(power(multiple * second, index), power(radicand, exponent))
        if index == 2 and self.sign(plain) is None and self.sign(with_root - power(plain, 2)) == 1:
            return second
        first = self.decide(plain)
        if first == 0:
            return second * abs(self.decide(radicand))
        if first * second >= 0:
            return first
        return first * self.decide(power(plain * first, index) - with_root)

    def _decide_mapped(self, poly: Poly) -> int:
        sign = coefficient_sign(poly)
        if sign is not None:
            return sign
        sign, open_factors = self._open_factors(poly)
        if sign and open_factors:
            raise Unsettled(open_factors[0][0])
        return sign

    def _open_factors(self, poly: Poly) -> tuple[int, list[tuple[Poly, int]]]:
        """The sign of the factors that have a known one, and the other factors."""
        constant, found = factors(poly)
        sign, unknown = (constant > 0) - (constant < 0), []
        for factor, exponent in found:
            known = coefficient_sign(factor)
            if known is None:
                known = next((s for fact, s in self.facts if fact == factor), None)
            if known is None:
                known = next((s for s in (1, -1) if outweighs(factor * s)), None)
            if known is None:
                unknown.append((factor, exponent))
            else:
                sign *= known**exponent
        return sign, unknown

    def _with_sign(self, poly: Poly, sign: int) -> Region | None:
        known, unknown = self._open_factors(poly)
        if known == 0 or not unknown:
            return self if known == sign else None
        (factor, exponent), *others = unknown
        if others or (exponent % 2 == 0 and sign):
            return self
        sign *= known
        solved = self._solved(factor, sign)
        if solved is None:
            return replace(self, facts=(*self.facts, (factor, sign)))
        variable, value = solved
        region = replace(self, steps=(*self.steps, solved), facts=())
        carried = [(substituted(fact, variable, value.top, value.bottom), s) for fact, s in self.facts]
        for fact, fact_sign in [*carried, (value.top, 1)]:
            known, unknown = region._open_factors(fact)
            if (known == 0 or not unknown) and known != fact_sign:
                return None
            if known and len(unknown) == 1 and unknown[0][1] == 1:
                region = replace(region, facts=(*region.facts, (unknown[0][0], known * fact_sign)))
        return region

    def _solved(self, factor: Poly, sign: int) -> Step | None:
        """A substitution for one variable that gives the factor this sign. The variable is then reused."""
        options = []
        for variable in sorted(variables(factor) - self.roots.keys()):
            if degree(factor, variable) == 1:
                rest, slope = collect(factor, variable)
                if direction := coefficient_sign(slope):
                    inexact = coefficient_sign(rest) != -direction
                    cost = (inexact, variable in self.domains, len(slope) * len(rest))
                    options.append((cost, variable, -rest * direction, slope * direction, sign * direction))
        if not options:
            return None
        options.sort(key=lambda option: option[0])
        best = [option for option in options if option[0][0] == options[0][0][0]]
        (inexact, _, _), variable, top, bottom, side = best[self.preference % len(best)]
        fresh = factor.context().gen(variable)
        if side == 0:
            return variable, Ratio(top, bottom)
        if side > 0:
            return variable, Ratio(top + fresh if inexact else top * (1 + fresh), bottom)
        return variable, Ratio(top, bottom * (1 + fresh))
