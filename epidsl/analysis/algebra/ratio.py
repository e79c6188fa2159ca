"""Rational functions in lowest terms."""

from __future__ import annotations

from collections.abc import Mapping

from epidsl.analysis.algebra.polynomials import Poly, degree, gcd, power, substituted, times, variables


class Ratio:
    """`top/bottom`, which share no factor. The bottom's leading coefficient is positive."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif bottom.is_zero():
            raise ZeroDivisionError
        elif not bottom.is_one():
            common = gcd(top, bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def _lifted(self, other: Ratio | int) -> Ratio:
        return other if isinstance(other, Ratio) else Ratio(self.top.context().constant(other))

    def __add__(self, other: Ratio | int) -> Ratio:
        other = self._lifted(other)
        if not (self and other):
            return self or other
        common = gcd(self.bottom, other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio(times(self.top, theirs) + times(other.top, mine), times(self.bottom, theirs))

    def __mul__(self, other: Ratio | int) -> Ratio:
        other = self._lifted(other)
        left, right = Ratio(self.top, other.bottom), Ratio(other.top, self.bottom)
        return _coprime(times(left.top, right.top), times(left.bottom, right.bottom))

    def __neg__(self) -> Ratio:
        return _coprime(-self.top, self.bottom)

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -other

    def __rsub__(self, other: int) -> Ratio:
        return -self + other

    def __truediv__(self, other: Ratio | int) -> Ratio:
        return self * self._lifted(other) ** -1

    def __pow__(self, exponent: int) -> Ratio:
        if exponent >= 0:
            return _coprime(power(self.top, exponent), power(self.bottom, exponent))
        if not self:
            raise ZeroDivisionError
        sign = 1 if self.top.leading_coefficient() > 0 else -1
        return _coprime(self.bottom * sign, self.top * sign) ** -exponent

    __radd__, __rmul__ = __add__, __mul__

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((len(self.top), len(self.bottom)))

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def size(self) -> int:
        return len(self.top) + len(self.bottom)

    @property
    def variables(self) -> set[int]:
        return variables(self.top) | variables(self.bottom)

    def derivative(self, variable: int) -> Ratio:
        slope, bottom_slope = self.top.derivative(variable), self.bottom.derivative(variable)
        return (Ratio(slope) - self * Ratio(bottom_slope)) / Ratio(self.bottom)

    def at(self, values: Mapping[int, Ratio]) -> Ratio:
        """With each variable replaced, one after another."""
        result = self
        for variable, value in values.items():
            if variable in result.variables:
                top, bottom = (
                    substituted(p, variable, value.top, value.bottom) for p in (result.top, result.bottom)
                )
                excess = degree(result.bottom, variable) - degree(result.top, variable)
                result = Ratio(top, bottom) * Ratio(value.bottom) ** excess
        return result


def _coprime(top: Poly, bottom: Poly) -> Ratio:
    ratio = Ratio.__new__(Ratio)
    ratio.top, ratio.bottom = top, bottom if not top.is_zero() else bottom.context().constant(1)
    return ratio
