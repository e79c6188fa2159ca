"""The disease-free state as formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sympy import Expr

from epidsl.analysis.algebra.closed_form import Solution, back_substitute
from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.matrices import solve
from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, put
from epidsl.analysis.faces import conservation_laws, possible_faces, solve_face
from epidsl.analysis.message import Message
from epidsl.analysis.put_back import put_back
from epidsl.model.expressions import coordinate


@dataclass(frozen=True)
class DiseaseFree:
    """`values` holds the compartments that are not zero. One in `free` is the symbol `dfe.X`.

    `pins` gives free coordinates in the initial values, where conserved totals fix them. Where one of
    `exceptions` is zero there may be other disease-free states. `is_foremost` says that no other has as many
    compartments occupied, so that this is the one that is reached wherever it is positive and stable.
    """

    values: dict[int, Ratio]
    free: tuple[int, ...]
    pins: dict[int, Ratio] = field(default_factory=dict)
    exceptions: tuple[Poly, ...] = ()
    is_foremost: bool = False


def dfe_symbol(equations: Equations, compartment: int) -> Expr:
    return coordinate("dfe", equations.states[compartment].name)


def unspecified(equations: Equations, field: Field, occupied: Sequence[int]) -> DiseaseFree:
    """A state of which only the zeros are known."""
    return DiseaseFree({k: field.convert(dfe_symbol(equations, k)) for k in occupied}, tuple(occupied))


def disease_free_states(equations: Equations, field: Field) -> Iterator[DiseaseFree]:
    """Those that the initial values can reach, fullest first."""
    healthy = [k for k in range(len(equations.states)) if k not in equations.infected]
    bare = equations.at(equations.empty_but(healthy))
    start = put_back(equations.initial, equations.infected, equations.origins)
    faces = possible_faces(bare, field, healthy)
    reachable = min((face for face in faces if all(start[k] == 0 or k in face for k in healthy)), key=len)
    exceptions: list[Poly] = []
    is_first = True
    for face in (face for face in faces if face <= reachable):
        solved = solve_face(equations, field, face)
        exceptions += solved.exceptions
        found = [values for chain in solved.chains for values in _explicit(field, back_substitute(chain))]
        for values in found:
            variable = {k: field.variable(equations.states[k]) for k in sorted(face)}
            free = tuple(k for k in variable if variable[k] not in values)
            named = {variable[k]: field.convert(dfe_symbol(equations, k)) for k in free}
            coordinates = {k: (values | named)[variable[k]].at(named) for k in variable}
            pins = _pins(bare, field, sorted(reachable), start, coordinates, free) if free else {}
            yield DiseaseFree(coordinates, free, pins, tuple(exceptions), is_first and len(found) == 1)
        is_first = is_first and not found


def _explicit(field: Field, solution: Solution | None) -> Iterator[dict[int, Ratio]]:
    """With the quadratic formula where there is a root to take; without the plainly non-positive."""
    if solution is None:
        return
    options = [solution.values]
    if solution.unknown is not None:
        if len(solution.coefficients) > 3:
            raise OutOfReach(
                Message(
                    "it is a root of a polynomial of degree {degree}", degree=len(solution.coefficients) - 1
                )
            )
        c, b, a = map(Ratio, solution.coefficients)
        roots = [(side * field.root(b * b - 4 * a * c, 2) - b) / (2 * a) for side in (1, -1)]
        if field.whole.sign(a * c) == -1 and (lead := field.whole.sign(a)):
            roots = [roots[lead < 0]]
        options = [
            {solution.unknown: root}
            | {k: value.at({solution.unknown: root}) for k, value in solution.values.items()}
            for root in roots
        ]
    yield from (
        values for values in options if all(field.whole.sign(x) in (1, None) for x in values.values())
    )


def _pins(
    bare: Equations,
    field: Field,
    reachable: list[int],
    start: Sequence[Expr],
    values: dict[int, Ratio],
    free: tuple[int, ...],
) -> dict[int, Ratio]:
    empty = bare.empty_but(reachable)
    laws = conservation_laws(field, [field.convert(put(bare.rhs[k], empty)) for k in reachable])
    zero, variables = field.constant(0), [field.variable(dfe_symbol(bare, k)) for k in free]
    gaps = [
        sum(
            (
                field.convert(c) * (values.get(k, zero) - field.convert(start[k]))
                for c, k in zip(law, reachable, strict=True)
            ),
            zero,
        )
        for law in laws
    ]
    slopes = [[gap.derivative(variable) for variable in variables] for gap in gaps]
    if not gaps or any(slope.variables.intersection(variables) for row in slopes for slope in row):
        return {}
    try:
        solved = solve(slopes, [[-gap.at(dict.fromkeys(variables, zero))] for gap in gaps])
    except ZeroDivisionError:
        return {}
    return {k: row[0] for k, row in zip(free, solved, strict=True)}
