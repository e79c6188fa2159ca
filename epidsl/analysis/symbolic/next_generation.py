"""F, V and the spectral radius of F V⁻¹ as formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import sympy
from sympy import Expr

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_factors,
    dot,
    solve,
    submatrix,
    transposed,
)
from epidsl.analysis.algebra.polynomials import gcd
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region
from epidsl.analysis.algebra.shorten import Shortener, length, shortest
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, Transfer, Values, put
from epidsl.analysis.message import Message


@dataclass(frozen=True)
class Radius:
    """`middle + radicand^(1/index)`, the largest eigenvalue of the block on `rows`. Index 1 has no root."""

    rows: list[int]
    middle: Ratio
    radicand: Ratio | None = None
    index: int = 1

    @property
    def gap(self) -> Ratio:
        """Zero where the radius is 1."""
        return 1 - self.middle if self.radicand is None else (1 - self.middle) ** self.index - self.radicand

    def value(self, field: Field, region: Region | None = None) -> Ratio:
        return (
            self.middle
            if self.radicand is None
            else self.middle + field.root(self.radicand, self.index, region)
        )


class NextGeneration:
    """The linearisation of the `classes`, which are empty at `state`. `new` are the flows that make up F."""

    def __init__(
        self,
        equations: Equations,
        field: Field,
        state: Values,
        classes: Sequence[int],
        new: Sequence[Transfer],
    ) -> None:
        self.field = field
        self.classes = classes

        def at_state(matrix: list[list[Expr]]) -> Matrix:
            return [[field.convert(put(matrix[i][j], state)) for j in classes] for i in classes]

        self.gains = at_state(equations.slopes(Transfer(None, f.target, f.rate, True) for f in new))
        self.losses = [
            [f - j for f, j in zip(*rows, strict=True)]
            for rows in zip(self.gains, at_state(equations.jacobian), strict=True)
        ]
        self.entered = [i for i, row in enumerate(self.gains) if any(row)]

    @cached_property
    def stays(self) -> Matrix:
        """For each class that infections enter, the time that a case then spends in each class."""
        units = [[self.field.constant(int(i == j)) for j in self.entered] for i in range(len(self.classes))]
        return transposed(solve(self.losses, units))

    @cached_property
    def matrix(self) -> Matrix:
        """F V⁻¹ on the classes that infections enter."""
        return [[dot(self.gains[i], stay) for stay in self.stays] for i in self.entered]

    @cached_property
    def radii(self) -> list[Radius]:
        """R0 is the largest of these."""
        found = (
            [radius for rows in blocks(self.matrix) for radius in self._radii(rows)] if self.entered else []
        )
        return [r for r in found if r.middle or r.radicand] or [Radius([], self.field.constant(0))]

    def _radii(self, rows: list[int]) -> Iterator[Radius]:
        block = submatrix(self.matrix, rows)
        trace = sum((block[i][i] for i in range(1, len(rows))), block[0][0])
        others = range(1, len(rows))
        if block[0][0] and all(
            block[i][j] * block[0][0] == block[i][0] * block[0][j] for i in others for j in others
        ):
            yield Radius(rows, trace)
        elif len(rows) == 2:
            yield Radius(
                rows, trace / 2, ((block[0][0] - block[1][1]) / 2) ** 2 + block[0][1] * block[1][0], 2
            )
        else:
            polynomials = [
                factor for factor in characteristic_factors(self.field, block) if not factor[-1].is_zero()
            ]
            for lead, *rest in polynomials:
                yield self._largest_root(
                    rows, [-Ratio(c, lead) for c in rest], is_alone=len(polynomials) == 1
                )

    def _largest_root(self, rows: list[int], lower: list[Ratio], is_alone: bool) -> Radius:
        """Of λⁿ = lower[0] λⁿ⁻¹ + ... + lower[-1]. The only factor of a block holds its real Perron root."""
        if len(lower) == 1:
            return Radius(rows, lower[0])
        if len(lower) == 2 or not any(lower[:-1]):
            radius = Radius(rows, lower[0] / 2, (lower[0] / 2) ** 2 + lower[-1], len(lower))
            if is_alone or self.field.whole.sign(radius.radicand) == 1:
                return radius
        raise OutOfReach(
            Message("it is the largest root of a polynomial of degree {degree}", degree=len(lower))
        )

    def routes(self, radius: Radius) -> dict[int, Ratio]:
        """The infections that a case causes while in each class. They add up to a radius that has no root."""
        if radius.radicand is not None or not radius.rows:
            return {}
        parts = {
            compartment: dot(
                [self.gains[self.entered[i]][j] for i in radius.rows], [self.stays[i][j] for i in radius.rows]
            )
            for j, compartment in enumerate(self.classes)
        }
        adds_up = sum(parts.values(), radius.middle * 0) == radius.middle
        return {compartment: part for compartment, part in parts.items() if part and adds_up}

    def formula(self, shorten: Shortener) -> Expr:
        largest = [r for r in self.radii if not any(self._exceeds(other, r) for other in self.radii)]
        formulas = list(dict.fromkeys(self._formula(radius, shorten) for radius in largest))
        return formulas[0] if len(formulas) == 1 else sympy.Max(*formulas, evaluate=False)

    def _exceeds(self, a: Radius, b: Radius) -> bool:
        return a is not b and self.field.whole.sign(a.value(self.field) - b.value(self.field)) == 1

    def _formula(self, radius: Radius, shorten: Shortener) -> Expr:
        if radius.radicand is None:
            return self._sum_of_routes(radius, shorten)
        if not radius.middle:
            return _root(shorten(radius.radicand), radius.index)
        if len(radius.rows) == 2:
            (a, b), (c, d) = submatrix(self.matrix, radius.rows)
            trace, square = shorten(a) + shorten(d), (shorten(a) - shorten(d)) ** 2 + 4 * shorten(b * c)
        else:
            trace = shorten(2 * radius.middle)
            square = trace**2 + 4 * shorten(radius.radicand - radius.middle**2)
        return sympy.Mul(sympy.S.Half, trace + _root(square, 2), evaluate=False)

    def _sum_of_routes(self, radius: Radius, shorten: Shortener) -> Expr:
        routes = list(self.routes(radius).values())
        if len(routes) < 2:
            return shorten(radius.middle)
        common = Ratio(
            *(reduce(gcd, parts) for parts in zip(*((r.top, r.bottom) for r in routes), strict=True))
        )
        common *= self.field.whole.sign(common) or 1
        by_route = shorten(common) * sympy.Add(*(shorten(route / common) for route in routes))
        # A sum over routes says more than one fraction, so it may be a little longer.
        whole = shorten(radius.middle) if radius.middle.size < 60 else by_route
        return by_route if length(by_route) <= 1.3 * length(whole) else shortest([by_route, whole])


def _root(radicand: Expr, index: int) -> Expr:
    return sympy.Pow(radicand, sympy.Rational(1, index), evaluate=False)
