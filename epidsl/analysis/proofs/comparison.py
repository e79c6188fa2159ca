"""Global stability of the disease-free state: the infection grows no faster than its linearisation."""

from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from epidsl.analysis.algebra.matrices import dot
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.equations import put
from epidsl.analysis.faces import helper_symbol
from epidsl.analysis.proofs.population import Total
from epidsl.analysis.symbolic.disease_free import dfe_symbol
from epidsl.analysis.symbolic.theory import Theory

Bound = tuple[tuple[int, ...], Ratio]
"""Compartments whose sum stays at or below a level if it starts there."""


def comparison_region(theory: Theory, populations: Sequence[Total]) -> list[Expr] | None:
    """Invariant bounds within which infected' ≤ (F - V) infected; None if that is not shown."""
    for bounds in ([], list(_single_bounds(theory)), list(_total_bounds(theory, populations))):
        if _stays_below_linear(theory, bounds):
            states = theory.equations.states
            return [
                sympy.Le(
                    sympy.Add(*(states[k] for k in members)),
                    sympy.Add(
                        *(
                            dfe_symbol(theory.equations, k)
                            for k in members
                            if k in theory.required_disease_free().values
                        )
                    ),
                    evaluate=False,
                )
                for members, _ in bounds
            ]
    return None


def is_linear_without_infection(theory: Theory) -> bool:
    equations = theory.equations
    empty = equations.empty_but(equations.healthy)
    slopes = (put(equations.jacobian[i][j], empty) for i in equations.healthy for j in equations.healthy)
    return all(
        slope.free_symbols.isdisjoint(equations.states) and not slope.has(sympy.nan) for slope in slopes
    )


def within(theory: Theory, bounds: Sequence[Bound], tight: int | None = None) -> dict[int, Ratio]:
    """A substitution that maps positive compartments onto those within the bounds, or on the `tight` one."""
    field, substitution = theory.field, {}
    for position, (members, level) in enumerate(bounds):
        shares = [field.convert(helper_symbol(k)) for k in members]
        whole = sum(shares, field.constant(int(position != tight)))
        for k, share in zip(members, shares, strict=True):
            substitution[field.variable(theory.equations.states[k])] = level * share / whole
    return substitution


def _is_invariant(theory: Theory, bounds: Sequence[Bound], position: int) -> bool:
    field = theory.field
    change = field.convert(sympy.Add(*(theory.equations.rhs[k] for k in bounds[position][0])))
    return theory.admissible().sign(change.at(within(theory, bounds, position))) in (0, -1)


def invariant_among(theory: Theory, bounds: list[Bound]) -> list[Bound]:
    while failing := [k for k in range(len(bounds)) if not _is_invariant(theory, bounds, k)]:
        bounds = [bound for k, bound in enumerate(bounds) if k not in failing]
    return bounds


def _single_bounds(theory: Theory) -> Iterator[Bound]:
    values = theory.required_disease_free().values
    yield from invariant_among(
        theory, [((k,), level) for k, level in values.items() if k in theory.equations.healthy]
    )


def _total_bounds(theory: Theory, populations: Sequence[Total]) -> Iterator[Bound]:
    values, zero = theory.required_disease_free().values, theory.field.constant(0)
    levels = [
        (total.members, sum((values.get(k, zero) for k in total.members), zero)) for total in populations
    ]
    yield from invariant_among(theory, [bound for bound in levels if bound[1]])


def _stays_below_linear(theory: Theory, bounds: Sequence[Bound]) -> bool:
    equations, field, generation = theory.equations, theory.field, theory.generation()
    infected, inside = (
        [field.convert(equations.states[k]) for k in equations.infected],
        within(theory, bounds),
    )
    for k, gains, losses in zip(equations.infected, generation.gains, generation.losses, strict=True):
        slack = dot(gains, infected) - dot(losses, infected) - field.convert(equations.rhs[k])
        if theory.admissible().sign(slack.at(inside)) not in (0, 1):
            return False
    return True
