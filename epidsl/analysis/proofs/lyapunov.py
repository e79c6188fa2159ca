"""Global stability of an endemic state by Volterra's function, L = Σ c (x - x* - x* log(x/x*)).

With y = x/x*, polynomial rates make dL/dt a sum Σ a_m y^m of monomials. It vanishes to second order at y = 1,
so it equals Σ a_m (y^m - 1 - log y^m), and it is never positive if no a_m with m ≠ 0 is.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import sympy

from epidsl.analysis.algebra.matrices import dot, null_space, submatrix
from epidsl.analysis.algebra.polynomials import collect, variables
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region, sign_changes
from epidsl.analysis.faces import helper_symbol
from epidsl.analysis.graphs import reach
from epidsl.analysis.message import Message
from epidsl.analysis.proofs.linear import stability_conditions
from epidsl.analysis.symbolic.endemic import Branch
from epidsl.analysis.symbolic.theory import Theory

Exponents = tuple[int, ...]
Terms = dict[Exponents, Ratio]


def lyapunov_proof(theory: Theory, branch: Branch, region: Region) -> Message | None:
    """An argument for global stability, and so for local stability too."""
    return None if theory.laws() else _volterra(theory, branch, region, theory.equations.ratios(theory.field))


def lyapunov_proof_at_rest(theory: Theory, branch: Branch, region: Region) -> Message | None:
    """An argument for local stability, with each total that settles by itself held at its final value.

    Where it has that value the two systems are one, and across it the total is stable or conserved.
    """
    equations, field = theory.equations, theory.field
    sums = {
        s
        for flow in equations.flows
        for s in flow.rate.atoms(sympy.Add)
        if set(s.args) <= set(equations.states)
    }
    names: dict[sympy.Expr, sympy.Expr] = {}
    levels, conserved = {}, 0
    for total in sorted(sums, key=str):
        members = [equations.states.index(state) for state in total.args]
        change = field.convert(sympy.Add(*(equations.rhs[k] for k in members)))
        slope = change.derivative(field.variable(total.args[0]))
        is_affine = (slope.variables | (change - slope * field.convert(total)).variables).isdisjoint(
            map(field.variable, equations.states)
        )
        if (
            is_affine
            and field.whole.sign(slope) in (0, -1)
            and not any(total.free_symbols & other.free_symbols for other in names)
        ):
            names[total] = helper_symbol(len(equations.states) + len(names))
            levels[field.variable(names[total])] = sum(
                (branch.values.get(k, slope * 0) for k in members), slope * 0
            )
            conserved += not slope
    if (
        not names
        or conserved != len(theory.laws())
        or any(branch.solution.unknown in x.variables for x in levels.values())
    ):
        return None
    argument = _volterra(
        theory, branch, region, [field.convert(rate.xreplace(names)).at(levels) for rate in equations.rhs]
    )
    if argument is None:
        return None
    return Message("the total population settles by itself, and once it has, {argument}", argument=argument)


def _volterra(theory: Theory, branch: Branch, region: Region, rhs: list[Ratio]) -> Message | None:
    equations, field = theory.equations, theory.field
    core = _core(theory, branch, rhs)
    if core is None:
        return None
    state = [region.carried(branch.values[k]) for k in core]
    rates = [_terms(rhs[k], [field.variable(equations.states[j]) for j in core]) for k in core]
    if not all(rates):
        return None
    fluxes = [{m: region.carried(c) * _monomial(state, m) for m, c in rate.items()} for rate in rates]

    rows: dict[Exponents, list[Ratio]] = defaultdict(lambda: [field.constant(0)] * len(core))
    for i, terms in enumerate(fluxes):
        for m, flux in terms.items():
            rows[m][i] += flux
            rows[_lowered(m, i)][i] -= flux
    rows.pop((0,) * len(core), None)
    ill = [i for i, k in enumerate(core) if k in equations.infected]
    weights = _weights(
        [row for m, row in rows.items() if min(m) >= 0 and any(m[i] for i in ill)], ill, region.inside
    )
    if weights is None:
        return None
    signs = {m: region.inside.sign(dot(row, weights)) for m, row in rows.items()}
    if not set(signs.values()) <= {-1, 0}:
        return None
    if not _only_equilibrium_stays([m for m, sign in signs.items() if sign], fluxes, state, region.inside):
        return None
    return Message(
        "Volterra's function, a positively weighted sum of x - x* - x* log(x/x*) over {compartments}, never "
        "rises: its derivative is a sum of terms u - 1 - log u with negative coefficients, and only the "
        "endemic state itself stays where all of them vanish (LaSalle)",
        compartments=tuple(equations.states[k] for k in core),
    )


def _core(theory: Theory, branch: Branch, rhs: list[Ratio]) -> list[int] | None:
    """The compartments that bear on the infection, if the others follow them linearly and stably."""
    equations, field = theory.equations, theory.field
    jacobian = [[rate.derivative(field.variable(state)) for state in equations.states] for rate in rhs]
    leads_to = reach([[bool(entry) for entry in row] for row in jacobian])
    core = [k for k in equations.dynamic if leads_to[list(equations.infected), k].any()]
    followers = submatrix(jacobian, [k for k in equations.dynamic if k not in core])
    states = set(map(field.variable, equations.states))
    if not set(core) <= branch.values.keys() or any(
        entry.variables & states for row in followers for entry in row
    ):
        return None
    return core if all(field.whole.sign(c) == 1 for c in stability_conditions(field, followers, 0)) else None


def _terms(rate: Ratio, states: Sequence[int]) -> Terms:
    """Empty if the rate is not a polynomial in the states."""
    if not variables(rate.bottom).isdisjoint(states):
        return {}
    terms = {tuple[int, ...](): rate.top}
    for state in states:
        terms = {
            (*m, k): c
            for m, poly in terms.items()
            for k, c in enumerate(collect(poly, state))
            if not c.is_zero()
        }
    return {m: Ratio(poly, rate.bottom) for m, poly in terms.items()}


def _monomial(state: Sequence[Ratio], exponents: Exponents) -> Ratio:
    return math.prod((x**k for x, k in zip(state, exponents, strict=True) if k), start=state[0] ** 0)


def _lowered(exponents: Exponents, position: int) -> Exponents:
    return tuple(k - (i == position) for i, k in enumerate(exponents))


def _weights(rows: list[list[Ratio]], ill: Sequence[int], inside: Region) -> list[Ratio] | None:
    """Positive weights that cancel the terms that grow with infection; equal among the uninfected if free."""
    if not rows:
        return None
    basis = null_space(rows)
    healthy = [i for i in range(len(rows[0])) if i not in ill]
    for other in healthy[1:]:
        if len(basis) > 1:
            zero = rows[0][0] * 0
            rows = [*rows, [zero + (int(i == other) - int(i == healthy[0])) for i in range(len(rows[0]))]]
            basis = null_space(rows)
    return basis[0] if len(basis) == 1 and all(inside.sign(c) == 1 for c in basis[0]) else None


def _only_equilibrium_stays(
    active: list[Exponents], fluxes: list[Terms], state: list[Ratio], inside: Region
) -> bool:
    """dL/dt = 0 needs y^m = 1 for each active m. If that leaves a curve, the flow must cross it everywhere.

    A simple crossing at y = 1 also shows that no eigenvalue lies on the imaginary axis.
    """
    if not active:
        return False
    kernel = sympy.Matrix(active).nullspace()
    if len(kernel) != 1:
        return not kernel
    for m in active:
        speed: dict[sympy.Rational, Ratio] = defaultdict(lambda: state[0] * 0)
        for i, terms in enumerate(fluxes):
            for exponents, flux in terms.items() if m[i] else ():
                speed[kernel[0].dot(_lowered(exponents, i))] += flux * m[i] / state[i]
        signs = [inside.sign(speed[power]) for power in sorted(speed)]
        if None not in signs and sign_changes(signs) == 1:
            return True
    return False
