"""The states with infection as formulas: closed forms, or functions of a root of one polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Expr

from epidsl.analysis.algebra.closed_form import Solution, back_substitute
from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region, coefficient_sign
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations
from epidsl.analysis.faces import endemic_faces, require_rational, solve_face
from epidsl.analysis.message import Message


@dataclass(frozen=True, eq=False)
class Branch:
    """`values` holds the compartments that are not zero; `helpers` says what the other unknowns stand for."""

    values: dict[int, Ratio]
    solution: Solution
    helpers: dict[int, Expr]

    @property
    def positives(self) -> list[Ratio]:
        """What must be positive for the branch to be an equilibrium."""
        return list(self.solution.values.values())

    def polynomial(self, field: Field) -> Ratio:
        assert self.solution.unknown is not None
        unknown = field.generator(self.solution.unknown)
        return sum(
            (Ratio(c) * unknown**k for k, c in enumerate(self.solution.coefficients)), field.constant(0)
        )

    def region(self, field: Field, within: Region) -> Region | None:
        """A region whose points stand for all of the branch's equilibria; None if it has none."""
        region: Region | None = within
        if self.solution.unknown is not None:
            region = within.where(self.polynomial(field), 0)
        for value in sorted(self.positives, key=lambda value: value.size) * 2:
            region = region and region.where(value, 1)
        return region


@dataclass(frozen=True)
class Branches:
    """All states with infection, except where one of `exceptions` is zero."""

    branches: list[Branch]
    exceptions: list[Poly]


def endemic_branches(equations: Equations, field: Field, totals: Sequence[Expr]) -> Branches:
    """`totals` are zero at the equilibria that have the model's conserved totals."""
    for switch in equations.switches:
        raise OutOfReach(Message("{term} is not a ratio of polynomials", term=switch))
    require_rational(equations, field, [field.convert(equations.rhs[k]) for k in equations.dynamic])
    branches, exceptions = [], []
    for face in endemic_faces(equations, field) if equations.infected else ():
        solved = solve_face(equations, field, face, totals)
        exceptions += solved.exceptions
        for chain in solved.chains:
            solution = back_substitute(chain)
            if solution is None or _is_never_positive(field, solution):
                continue
            if len(chain.equations) < len(solved.unknowns):
                raise OutOfReach(Message("they form a continuum"))
            variables = {k: field.variable(equations.states[k]) for k in sorted(face)}
            values = {k: solution.values.get(v, field.generator(v)) for k, v in variables.items()}
            branches.append(Branch(values, solution, solved.helpers))
    return Branches(branches, exceptions)


def _is_never_positive(field: Field, solution: Solution) -> bool:
    signs = (coefficient_sign(field.whole.mapped(v.top)) for v in solution.values.values())
    bottoms = (coefficient_sign(field.whole.mapped(v.bottom)) for v in solution.values.values())
    return any(
        top == 0 or (top and bottom and top != bottom) for top, bottom in zip(signs, bottoms, strict=True)
    )
