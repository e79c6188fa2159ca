"""Each population's total, its equation and its bound; and that no compartment goes negative."""

from collections import defaultdict
from dataclasses import dataclass

import sympy
from sympy import Expr

from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region
from epidsl.analysis.equations import put
from epidsl.analysis.graphs import components
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.terms import multiplied_out


@dataclass(frozen=True)
class Total:
    """The sum N of `members` has N' = -`decay`·N + Σ `terms`[m]·m, over products m of compartments.

    If `is_bounded`, N stays below the larger of its initial value and some constant: `ceiling`, where that
    has a formula. A ceiling of zero means that N never grows.

    What a bounded population loses, in `losses`, cannot make another unbounded: add a multiple of that one
    to it, and the term cancels. `is_fed` says that this was needed.
    """

    members: tuple[int, ...]
    decay: Ratio
    terms: dict[Expr, Ratio]
    is_bounded: bool
    ceiling: Expr | None
    losses: frozenset[Expr] = frozenset()
    is_fed: bool = False


def leaks(theory: Theory) -> list[int]:
    """The compartments that are not shown to stop falling at zero."""
    equations = theory.equations
    at_zero = (
        put(rate, {state: sympy.S.Zero}) for state, rate in zip(equations.states, equations.rhs, strict=True)
    )
    return [
        k
        for k, rate in enumerate(at_zero)
        if rate.has(sympy.nan, sympy.zoo) or not _is_non_negative(theory, rate)
    ]


def _is_non_negative(theory: Theory, rate: Expr) -> bool:
    def holds(term: Expr) -> bool:
        if isinstance(term, sympy.Piecewise):
            return all(holds(value) for value, _ in term.args)
        if theory.field.whole.sign(theory.field.convert(term)) in (0, 1):
            return True
        if isinstance(term, sympy.Max):
            return any(map(holds, term.args))
        return isinstance(term, sympy.Add | sympy.Mul | sympy.Min) and all(map(holds, term.args))

    return holds(rate)


def totals(theory: Theory, region: Region | None = None) -> list[Total]:
    """Compartments that exchange members are one population. One that others feed comes after them."""
    equations, size = theory.equations, len(theory.equations.states)
    linked = {frozenset((flow.source, flow.target)) for flow in equations.flows}
    pending = []
    for group in components([[frozenset((i, j)) in linked for j in range(size)] for i in range(size)]):
        is_closed = not theory.field.convert(sympy.Add(*(equations.rhs[k] for k in group)))
        living = [k for k in group if k not in equations.counters]
        if living:
            pending.append(tuple(group if is_closed else living))
    found: dict[tuple[int, ...], Total] = {}
    for _ in pending:
        ceilings = {
            equations.states[k]: total.ceiling
            for total in found.values()
            if total.is_bounded
            for k in total.members
        }
        drained = {loss for total in found.values() for loss in total.losses}
        found |= {
            group: _total(theory, region or theory.field.whole, group, ceilings, drained)
            for group in pending
            if group not in found or not found[group].is_bounded
        }
    return list(found.values())


def _total(
    theory: Theory,
    region: Region,
    members: tuple[int, ...],
    ceilings: dict[Expr, Expr | None],
    drained: set[Expr],
) -> Total:
    equations, field = theory.equations, theory.field
    own, zero = [equations.states[k] for k in members], field.constant(0)
    collected: dict[Expr, Ratio] = defaultdict(lambda: zero)
    for term in multiplied_out(sympy.Add(*(equations.rhs[k] for k in members))):
        constant, product = term.as_independent(*equations.states, as_Add=False)
        collected[product] += field.convert(constant)
    terms = {product: constant for product, constant in collected.items() if constant}
    rates = [-terms.get(state, zero) for state in own]
    slowest = [a for a in dict.fromkeys(rates) if not any(region.sign(a - b) == 1 for b in rates)]
    decay = slowest[0] if len(slowest) == 1 else zero
    rest = {
        m: c
        for m, c in (terms | {state: decay - rate for state, rate in zip(own, rates, strict=True)}).items()
        if c
    }

    def is_loss(product: Expr) -> bool:
        sign = region.sign(terms[product])
        return bool(sign) and _is_non_negative(theory, -(sign or 0) * product)

    gains = {product: constant for product, constant in terms.items() if not is_loss(product)}
    losses = frozenset(terms.keys() - gains.keys())
    if not gains:
        return Total(members, decay, rest, True, sympy.S.Zero, losses)
    crowded = [state for state in own if state**2 in losses]
    mortal = [state for state in own if state in losses]
    food = gains.keys() - {sympy.S.One, *crowded, *ceilings}
    if {*crowded, *mortal} != set(own) or not food <= drained:
        return Total(members, decay, rest, False, None)
    shorten, levels = theory.shortener(), {sympy.S.One: sympy.S.One, **ceilings}
    if len(mortal) < len(own) or not all(
        levels.get(product) and region.sign(c) == 1 for product, c in gains.items()
    ):
        return Total(members, decay, rest, True, None, losses, is_fed=bool(food))
    inflow = sympy.Add(*(shorten(constant) * levels[product] for product, constant in gains.items()))
    if len(slowest) == 1:
        return Total(members, decay, rest, True, shorten(field.convert(inflow) / decay), losses)
    return Total(
        members, decay, rest, True, inflow / sympy.Min(*map(shorten, slowest), evaluate=False), losses
    )
