"""Expressions, equilibria and eigenvalues to about 60 digits, in FLINT's ball arithmetic."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

import flint
import sympy
from flint import acb_mat, arb, arb_mat
from sympy import Basic, Expr

from epidsl.analysis.algebra.field import Field, satisfies
from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.equations import Equations
from epidsl.analysis.graphs import components

Ball: TypeAlias = Any

NEGLIGIBLE = 1e-30
"""A relative difference below this is taken for none."""

_BITS = 700


def precision() -> AbstractContextManager:
    return flint.ctx.workprec(_BITS)


def sign_of(ball: Ball) -> int:
    return 1 if ball > 0 else -1 if ball < 0 else 0


def _power(base: Ball, exponent: Ball) -> Ball:
    """FLINT has no power of a ball around zero, which is what terms that cancel exactly leave."""
    is_zero = not sign_of(base) and abs(base) < 1e-150
    return arb(0) if is_zero and exponent > 0 else base**exponent


_FUNCTIONS: dict[type, Callable[..., Ball]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: functools.reduce(operator.mul, factors),
    sympy.Pow: _power,
    sympy.exp: arb.exp,
    sympy.log: arb.log,
    sympy.sin: arb.sin,
    sympy.cos: arb.cos,
    sympy.tan: arb.tan,
    sympy.cot: arb.cot,
    sympy.tanh: arb.tanh,
    sympy.Abs: abs,
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.Mod: lambda a, b: a - b * (a / b).floor(),
    sympy.Max: lambda *values: functools.reduce(arb.max, values),
    sympy.Min: lambda *values: functools.reduce(arb.min, values),
    sympy.sign: lambda x: arb(sign_of(x)),
    sympy.Heaviside: lambda x, at_zero: (at_zero, arb(1), arb(0))[sign_of(x)],
}


class Precise:
    """Evaluates at one point. An unknown name or an undefined value gives NaN."""

    def __init__(self, values: Mapping[Expr, Ball]) -> None:
        self._known: dict[Basic, Ball] = dict(values)

    def __call__(self, expression: Basic) -> Ball:
        with precision():
            return self._value(expression)

    def _value(self, expression: Basic) -> Ball:
        if expression not in self._known:
            self._known[expression] = self._computed(expression)
        return self._known[expression]

    def _computed(self, expression: Basic) -> Ball:
        if expression.is_Rational:
            return arb(int(expression.p)) / int(expression.q)
        if expression in (sympy.pi, sympy.E):
            return arb.pi() if expression is sympy.pi else arb(1).exp()
        if expression.is_Pow and expression.exp.is_Integer:
            return _power(self._value(expression.base), int(expression.exp))
        if isinstance(expression, sympy.Piecewise):
            return self._value(
                next((value for value, when in expression.args if self._holds(when)), sympy.nan)
            )
        if expression.func in _FUNCTIONS:
            return _FUNCTIONS[expression.func](*map(self._value, expression.args))
        return arb.nan()

    def _holds(self, condition: Basic) -> bool:
        if isinstance(condition, sympy.Rel):
            return satisfies(sign_of(self._value(condition.lhs - condition.rhs)), condition.rel_op)
        return bool(condition.func(*map(self._holds, condition.args)) if condition.args else condition)


def nearly_equal(a: Ball, b: Ball, tolerance: float = NEGLIGIBLE) -> bool:
    with precision():
        return bool(
            a.is_finite()
            and b.is_finite()
            and abs((a - b).mid()) <= tolerance * (abs(a) + abs(b)).upper() + 1e-150
        )


def polish(
    equations: Equations,
    values: Mapping[Expr, Ball],
    guess: Sequence[float],
    start: Sequence[Ball],
    moving: Sequence[int],
) -> list[Ball] | None:
    """The equilibrium near a guess that has the conserved totals of `start`; None if Newton's method fails.

    It solves `rhs(x) = pull*(x - start)` for a vanishing pull, which is regular even on a family.
    """
    with precision():
        state, pull = [arb(float(x)) for x in guess], arb(2) ** -250
        for _ in range(12 if moving else 0):
            at = Precise({**values, **dict(zip(equations.states, state, strict=True))})
            matrix = arb_mat(
                [[(pull * (i == j) - at(equations.jacobian[i][j])).mid() for j in moving] for i in moving]
            )
            residual = arb_mat(
                [[(at(equations.rhs[i]) - pull * (state[i] - start[i])).mid()] for i in moving]
            )
            changes = matrix.solve(residual, nonstop=True, algorithm="approx").entries()
            for k, change in zip(moving, changes, strict=True):
                state[k] = (state[k] + change).mid()
            if all(
                abs(change) <= 1e-90 * abs(state[k]) + 1e-150
                for k, change in zip(moving, changes, strict=True)
            ):
                break
        else:
            return None if moving else state
    scale = max(map(abs, guess)) or 1.0
    near = all(abs(float(state[k]) - guess[k]) <= 1e-2 * abs(guess[k]) + 1e-10 * scale for k in moving)
    return (
        [arb(0) if guess[k] == 0 and abs(x) < 1e-50 * scale else x for k, x in enumerate(state)]
        if near
        else None
    )


def precise_eigenvalues(matrix: Sequence[Sequence[Ball]]) -> list[Ball]:
    found = []
    with precision():
        for block in components([[not entry.is_zero() for entry in row] for row in matrix]):
            found += acb_mat([[matrix[i][j].mid() for j in block] for i in block]).eig(algorithm="approx")
    return found


def poly_value(poly: Poly, point: Mapping[int, Ball]) -> Ball:
    total = arb(0)
    for exponents, coefficient in poly.terms():
        term = arb(coefficient)
        for variable, value in point.items():
            if exponents[variable]:
                term *= value ** exponents[variable]
        total += term
    return total


def ratio_value(field: Field, ratio: Ratio, at: Precise) -> Ball:
    point = {variable: at(field.meanings[variable]) for variable in ratio.variables}
    with precision():
        return poly_value(ratio.top, point) / poly_value(ratio.bottom, point)
