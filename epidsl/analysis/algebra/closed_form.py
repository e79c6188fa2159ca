"""A chain solved from its last equation back to its first."""

from dataclasses import dataclass

from epidsl.analysis.algebra.eliminate import Chain
from epidsl.analysis.algebra.polynomials import Poly, collect, degree, gcd
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message


@dataclass(frozen=True)
class Solution:
    """`values` read the parameters, the free unknowns and `unknown`, which is any root of `coefficients`.

    Coefficients run from the constant one up. `last` holds those of the last equation: where all are zero it
    says nothing, and the values do not cover the solutions.
    """

    values: dict[int, Ratio]
    unknown: int | None
    coefficients: list[Poly]
    last: list[Poly]
    nonzero: list[Ratio]


def back_substitute(chain: Chain) -> Solution | None:
    """None if the chain contradicts its own assumptions."""
    values: dict[int, Ratio] = {}
    unknown, polynomial = None, None

    def is_zero(value: Ratio) -> bool:
        """Identically, or at every root of the polynomial."""
        if unknown is None or degree(value.top, unknown) < degree(polynomial, unknown):
            return not value
        return degree(gcd(value.top, polynomial), unknown) == degree(polynomial, unknown)

    for variable, equation in reversed(chain.equations):
        parts = [Ratio(part).at(values) for part in collect(equation, variable)]
        if is_zero(parts[-1]):
            return None
        if len(parts) == 2:
            values[variable] = -parts[0] / parts[1]
        elif unknown is None:
            unknown, polynomial = variable, Ratio(equation).at(values).top
        else:
            raise OutOfReach(Message("it needs the roots of more than one polynomial"))
    nonzero = [Ratio(poly).at(values) for poly in chain.nonzero]
    last = collect(chain.equations[-1][1], chain.equations[-1][0]) if chain.equations else []
    coefficients = [] if unknown is None else collect(polynomial, unknown)
    return None if any(map(is_zero, nonzero)) else Solution(values, unknown, coefficients, last, nonzero)
