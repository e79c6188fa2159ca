"""Every non-negative equilibrium with infection, by exact elimination and certified roots."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import flint
import sympy
from flint import acb_poly, arb, fmpz_poly
from sympy import Expr

from epidsl.analysis.algebra.eliminate import Chain
from epidsl.analysis.algebra.polynomials import Poly, collect
from epidsl.analysis.budget import OutOfReach, too_large
from epidsl.analysis.equations import Equations, put
from epidsl.analysis.faces import conservation_laws, endemic_faces, solve_face
from epidsl.analysis.message import Message
from epidsl.analysis.network import SWITCHES
from epidsl.analysis.numeric.precise import Ball, Precise, nearly_equal, poly_value, precision, sign_of

_MOST_REGIMES = 32
_ROOT_BITS = 1500


@dataclass(frozen=True)
class Roots:
    """`continuum`: some equilibria may not be isolated, and those are not among `states`."""

    states: list[list[Ball]]
    conserved: int
    continuum: bool


def endemic_roots(general: Equations, values: Mapping[Expr, Expr]) -> Roots:
    equations = general.at(values)
    whole = equations.new_field()
    laws = conservation_laws(whole, [whole.convert(equations.rhs[k]) for k in equations.dynamic])
    totals = [
        _rational(
            sum(
                c * (equations.states[k] - equations.initial[k])
                for c, k in zip(law, equations.dynamic, strict=True)
            )
        )
        for law in laws
    ]
    found: list[list[Ball]] = []
    continuum = False
    for regime in _regimes(equations):
        field = regime.new_field()
        for face in endemic_faces(regime, field):
            solved = solve_face(regime, field, face, totals)
            for chain in solved.chains:
                if len(chain.equations) < len(solved.unknowns):
                    continuum = True
                    continue
                for point in _points(chain):
                    state = [point.get(field.variable(name), arb(0)) for name in equations.states]
                    if _is_at_rest(equations, state) and not any(
                        all(map(nearly_equal, state, s)) for s in found
                    ):
                        found.append(state)
    return Roots(found, len(laws), continuum)


def _rational(expression: Expr) -> Expr:
    """Constants such as exp(-0.2) to 60 digits."""
    if expression.is_Rational or not (expression.args or expression.is_number):
        return expression
    if not expression.is_number or expression.is_Add or expression.is_Mul:
        return (
            expression.func(*map(_rational, expression.args)) if isinstance(expression, Expr) else expression
        )
    value = expression.evalf(60)
    if not value.is_Float:
        raise OutOfReach(Message("{term} is not a finite number", term=expression))
    return sympy.Rational(value)


def _regimes(equations: Equations) -> Iterator[Equations]:
    """The equations with each conditional, `min`, `max` or `abs` on each of its branches."""
    pending, count = [tuple(flow.rate for flow in equations.flows)], itertools.count(1)
    while pending:
        rates = pending.pop()
        switch = next(
            (node for rate in rates for node in sympy.preorder_traversal(rate) if isinstance(node, SWITCHES)),
            None,
        )
        if switch is not None:
            pending += [tuple(put(rate, {switch: branch}) for rate in rates) for branch in _branches(switch)]
        elif next(count) > _MOST_REGIMES:
            raise too_large()
        else:
            flows = (
                replace(flow, rate=_rational(rate)) for flow, rate in zip(equations.flows, rates, strict=True)
            )
            yield replace(equations, flows=tuple(flows))


def _branches(switch: Expr) -> Sequence[Expr]:
    if isinstance(switch, sympy.Piecewise):
        return [value for value, _ in switch.args]
    return [switch.args[0], -switch.args[0]] if isinstance(switch, sympy.Abs) else switch.args


def _is_at_rest(equations: Equations, state: Sequence[Ball]) -> bool:
    """Rules out a root on the wrong branch, or of a denominator."""
    at = Precise(dict(zip(equations.states, state, strict=True)))
    with precision():
        rates = [at(flow.rate) for flow in equations.flows]
        for k in equations.dynamic:
            traffic = sum(
                (abs(r) for r, f in zip(rates, equations.flows, strict=True) if k in (f.source, f.target)),
                arb(0),
            )
            if not (
                traffic.is_finite() and abs(at(equations.rhs[k]).mid()) <= 1e-40 * traffic.upper() + 1e-150
            ):
                return False
    return True


def _points(chain: Chain) -> list[dict[int, Ball]]:
    points: list[dict[int, Ball]] = [{}]
    with flint.ctx.workprec(_ROOT_BITS):
        for unknown, equation in reversed(chain.equations):
            coefficients = collect(equation, unknown)
            points = [
                point | {unknown: root} for point in points for root in _positive_roots(coefficients, point)
            ]
    return points


def _positive_roots(coefficients: Sequence[Poly], point: Mapping[int, Ball]) -> list[Ball]:
    if all(coefficient.is_constant() for coefficient in coefficients):
        exact = fmpz_poly([0 if c.is_zero() else c.leading_coefficient() for c in coefficients])
        return [root.real for root, _ in exact.complex_roots() if root.imag.is_zero() and root.real > 0]
    balls = [poly_value(coefficient, point) for coefficient in coefficients]
    if not sign_of(balls[-1]):
        return []  # where the leading coefficient is zero, another chain has the solution
    if len(balls) == 2:
        roots = [-balls[0] / balls[1]]
    else:
        try:
            roots = [
                r.real
                for r in acb_poly(balls).roots(tol=1e-200, maxprec=4 * _ROOT_BITS)
                if not sign_of(r.imag)
            ]
        except ValueError:
            raise OutOfReach(Message("two roots could not be told apart")) from None
    if any(root.rad() > 1e-100 * (1 + abs(root.mid())) for root in roots):
        raise OutOfReach(Message("two roots could not be told apart"))
    return [root for root in roots if root > 0]
