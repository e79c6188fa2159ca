"""The quadratic coefficient on the centre manifold at R0 = 1 (Castillo-Chavez and Song), as a formula."""

import itertools
from dataclasses import dataclass

import sympy

from epidsl.analysis.algebra.field import REAL
from epidsl.analysis.algebra.matrices import Matrix, dot, pivot_columns, solve, submatrix, transposed
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import put, slope_of
from epidsl.analysis.message import Message
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import R0


@dataclass(frozen=True)
class Curvature:
    """The bifurcation is backward where `coefficient`, which may read R0, is positive.

    `always` is its sign, if that is the same for all values.
    """

    coefficient: Ratio
    always: int | None


def curvature(theory: Theory) -> Curvature:
    """Every new infection is scaled by 1/R0, as in the numeric direction."""
    equations, field, state = theory.equations, theory.field, theory.dfe_state()
    (radius, *others), region = theory.radii(), theory.admissible()
    if others or not (radius.middle or radius.radicand):
        raise OutOfReach(Message("R0 is zero, or the largest of several numbers"))
    r0 = field.variable(R0, REAL)
    scale = (radius.middle if radius.radicand is None else field.generator(r0)) ** -1
    plain = [[field.convert(put(entry, state)) for entry in row] for row in equations.jacobian]
    new = [
        [field.convert(put(entry, state)) for entry in row]
        for row in equations.slopes(f for f in equations.flows if f.new)
    ]
    jacobian = [
        [a + (scale - 1) * b for a, b in zip(*rows, strict=True)] for rows in zip(plain, new, strict=True)
    ]

    block = submatrix(jacobian, equations.infected)
    pivot = theory.generation().entered[radius.rows[0]]
    left, right = _null_vector(transposed(block), pivot), _null_vector(block, pivot)
    direction = dict(zip(equations.infected, right, strict=True))
    laws = []
    for law in theory.laws():
        weights = dict(zip(equations.dynamic, law, strict=True))
        laws.append([field.convert(weights.get(k, sympy.S.Zero)) for k in range(len(equations.states))])
    # Each law takes the place of an equation that follows from it, but only once R0 has its value.
    implied = pivot_columns([[law[k] for k in equations.healthy] for law in laws])
    rows = [jacobian[k] for position, k in enumerate(equations.healthy) if position not in implied] + laws
    if equations.healthy:
        pushed = [[-dot([row[k] for k in equations.infected], right)] for row in rows]
        moved = solve([[row[k] for k in equations.healthy] for row in rows], pushed)
        direction |= {k: row[0] for k, row in zip(equations.healthy, moved, strict=True)}

    zero, weight = field.constant(0), dict[int | None, Ratio](zip(equations.infected, left, strict=True))
    coefficient = zero
    for flow in equations.flows:
        effect = (weight.get(flow.target, zero) - weight.get(flow.source, zero)) * (scale if flow.new else 1)
        for i, j in itertools.product(direction, repeat=2) if effect else ():
            bend = put(slope_of(slope_of(flow.rate, equations.states[i]), equations.states[j]), state)
            if bend != 0:
                coefficient += effect * field.convert(bend) * direction[i] * direction[j]
    if radius.radicand is not None:
        region = region.where(radius.gap, 0) or region
    return Curvature(coefficient, region.sign(coefficient.at({r0: field.constant(1)})))


def _null_vector(block: Matrix, pivot: int) -> list[Ratio]:
    """With 1 at a class on the leading cycle. Its own equation is left out: that one says R0 = 1."""
    others, one = [k for k in range(len(block)) if k != pivot], block[0][0] ** 0
    rest = solve(submatrix(block, others), [[-block[k][pivot]] for k in others]) if others else []
    return [row[0] for row in (*rest[:pivot], [one], *rest[pivot:])]
