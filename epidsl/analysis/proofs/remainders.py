"""Models that leave a compartment out, and write it as a remainder such as `N - I - R`."""

import sympy
from sympy import Expr

from epidsl.analysis.equations import StartTime, put
from epidsl.analysis.proofs.comparison import Bound, invariant_among, within
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.model import Model


def invariant_remainders(theory: Theory, model: Model) -> list[Bound]:
    """Bounds that say that the remainders are not negative, if within them no compartment goes negative."""
    equations, field = theory.equations, theory.field
    bounds = invariant_among(theory, _remainders(theory, model))
    for k, (state, rate) in enumerate(zip(equations.states, equations.rhs, strict=True)):
        others = [(tuple(m for m in members if m != k), level) for members, level in bounds]
        at_zero = put(rate, {state: sympy.S.Zero})
        if not bounds or at_zero.has(sympy.nan, sympy.zoo):
            return []
        if theory.admissible().sign(field.convert(at_zero).at(within(theory, others))) not in (0, 1):
            return []
    return bounds


def as_inequality(theory: Theory, bound: Bound) -> Expr:
    members, level = bound
    total = sympy.Add(*(theory.equations.states[k] for k in members))
    return sympy.Le(total, theory.field.factored(level), evaluate=False)


def _remainders(theory: Theory, model: Model) -> list[Bound]:
    """The longest first, and no two with a compartment in common."""
    states, written_out = theory.equations.states, StartTime(model)
    rates = [*(flow.rate for flow in model.flows), *(equation.rate for equation in model.equations)]
    sums = set().union(*(written_out(rate).atoms(sympy.Add) for rate in rates))
    found: list[Bound] = []
    for total in sorted(sums, key=lambda total: (-len(total.args), str(total))):
        members = tuple(k for k, state in enumerate(states) if -state in total.args)
        level = total + sympy.Add(*(states[k] for k in members))
        is_free = all(set(members).isdisjoint(taken) for taken, _ in found)
        if members and is_free and level.free_symbols <= theory.equations.domains.keys():
            found += [(members, x) for x in [theory.field.convert(level)] if theory.field.whole.sign(x) == 1]
    return found
