"""Local stability of every equilibrium on a branch, by the Routh-Hurwitz conditions."""

from epidsl.analysis.algebra.matrices import (
    characteristic_factors,
    cleared,
    hurwitz_determinant,
    hurwitz_orders,
)
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region
from epidsl.analysis.equations import put
from epidsl.analysis.message import Message
from epidsl.analysis.proofs.linear import is_zero_root
from epidsl.analysis.symbolic.endemic import Branch
from epidsl.analysis.symbolic.theory import Theory


def hurwitz_proof(theory: Theory, branch: Branch, region: Region) -> Message | None:
    """The argument, if every condition has the right sign throughout the branch's region."""
    equations, field, inside = theory.equations, theory.field, region.inside
    empty = equations.empty_but(branch.values)
    jacobian = [
        [field.convert(put(equations.jacobian[i][j], empty)) for j in equations.dynamic]
        for i in equations.dynamic
    ]
    # A coordinate that is the polynomial's own unknown stays as it is.
    state = {field.variable(equations.states[k]): x for k, x in branch.values.items()}
    state = {variable: x for variable, x in state.items() if variable != branch.solution.unknown}
    neutral, terms = len(theory.laws()), 0
    for factor in sorted(characteristic_factors(field, jacobian), key=len):
        if neutral and is_zero_root(factor):
            neutral -= 1
            continue
        coefficients, _ = cleared([region.carried(Ratio(c).at(state)) for c in factor])
        lead = inside.sign(coefficients[0])
        if not lead or any(inside.sign(c) != lead for c in coefficients[1:]):
            return None
        terms = max(terms, *map(len, coefficients))
        for order in hurwitz_orders(len(factor) - 1):
            determinant = hurwitz_determinant([c * lead for c in coefficients], order)
            if inside.sign(determinant) != 1:
                return None
            terms = max(terms, len(determinant))
    return Message(
        "written in variables that are positive wherever the endemic state exists, every Routh-Hurwitz "
        "condition there is a polynomial whose terms show it to be positive (the longest has {terms})",
        terms=terms,
    )
