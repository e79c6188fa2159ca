"""The equilibrium equations, face by face, ready for elimination.

A face is a set of compartments that are positive while the others are zero. Totals and forces of infection
become unknowns of their own, which leaves most systems linear in the compartments.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from epidsl.analysis.algebra.eliminate import Chain, Eliminator
from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.matrices import dot, null_space
from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import coefficient_sign
from epidsl.analysis.budget import OutOfReach, too_large
from epidsl.analysis.equations import Equations, Transfer, put
from epidsl.analysis.graphs import closed_sets
from epidsl.analysis.message import Message

_MOST_FACES = 300

Law = tuple[Expr, ...]


@dataclass(frozen=True)
class Solved:
    """`unknowns` are the face's compartments and its `helpers`, which map to what they stand for."""

    face: frozenset[int]
    unknowns: tuple[int, ...]
    helpers: dict[int, Expr]
    chains: list[Chain]
    exceptions: list[Poly]


def require_rational(equations: Equations, field: Field, ratios: Sequence[Ratio]) -> None:
    opaque = field.reading(equations.states)
    for variable in sorted(opaque & set().union(*(ratio.variables for ratio in ratios))):
        raise OutOfReach(Message("{term} is not a ratio of polynomials", term=field.meanings[variable]))


def conservation_laws(field: Field, rates: Sequence[Ratio]) -> list[Law]:
    """A basis of the constant weights under which the rates sum to zero, guessed at points, then checked."""
    generator = random.Random(0)
    rows: list[list[Ratio]] = []
    for _ in range(len(rates) + 3):
        point = [generator.randrange(1, 1 << 20) for _ in range(field.context.nvars())]
        rows.append(
            [field.constant(sympy.Rational(int(r.top(*point)), int(r.bottom(*point)))) for r in rates]
        )
    laws = null_space(rows) if rates else []
    exact = (law for law in laws if not dot(law, rates))
    return [tuple(map(field.factored, law)) for law in exact]


def possible_faces(equations: Equations, field: Field, among: Sequence[int]) -> list[frozenset[int]]:
    """Leaves out a face only where some empty compartment provably fills."""
    state = {k: field.variable(equations.states[k]) for k in range(len(equations.states))}
    inflows = {}
    for k in among:
        inflow = field.convert(equations.rhs[k]).top.subs({state[k]: 0})
        if coefficient_sign(field.whole.mapped(inflow)):
            inflows[k] = inflow

    def close(members: frozenset[int]) -> frozenset[int]:
        while True:
            empty = {variable: 0 for k, variable in state.items() if k not in {among[m] for m in members}}
            filled = {m for m, k in enumerate(among) if k in inflows and not inflows[k].subs(empty).is_zero()}
            if filled <= members:
                return members
            members |= filled

    faces = closed_sets(len(among), close, _MOST_FACES)
    if len(faces) > _MOST_FACES:
        raise too_large()
    return [frozenset(among[m] for m in face) for face in faces]


def endemic_faces(equations: Equations, field: Field) -> list[frozenset[int]]:
    """The faces that may hold an equilibrium with infection; all of them if nothing is infected."""
    if equations.infected and _empty_at_rest(equations, field).issuperset(equations.infected):
        return []
    faces = possible_faces(equations, field, equations.dynamic)
    return [face for face in faces if not equations.infected or not face.isdisjoint(equations.infected)]


def _empty_at_rest(equations: Equations, field: Field) -> set[int]:
    """Where a rate of change is a sum of terms of one sign, each term is zero at an equilibrium.

    In a closed population, the total of all who are or can be infected is such a rate.
    """
    upstream = set(equations.infected)
    while (
        more := {f.source for f in equations.flows if f.target in upstream and f.source is not None}
        - upstream
    ):
        upstream |= more
    rates = [
        sympy.Add(*(equations.rhs[k] for k in upstream)),
        *(equations.rhs[k] for k in equations.infected),
    ]
    ratios = [field.convert(rate) for rate in rates]
    tops = [r.top for r in ratios if r.variables.isdisjoint(field.reading(equations.states))]
    state, empty = list(map(field.variable, equations.states)), set[int]()
    while True:
        left = (top.subs({state[k]: 0 for k in empty}) for top in tops)
        signed = [top for top in left if coefficient_sign(field.whole.mapped(top))]
        found = {
            k
            for k in equations.infected
            if any(
                not top.subs({other: 0 for other in state if other != state[k]}).is_zero() for top in signed
            )
        }
        if found <= empty:
            return empty
        empty |= found


def solve_face(
    equations: Equations, field: Field, face: frozenset[int], extra: Sequence[Expr] = ()
) -> Solved:
    """The equilibria on a face at which the `extra` expressions are zero too."""
    empty = equations.empty_but(face)
    states = [equations.states[k] for k in sorted(face)]
    helpers = _Helpers(field, states)
    try:
        flows = [
            helpers.rewritten(replace(flow, rate=put(flow.rate, empty)), equations)
            for flow in equations.flows
        ]
        rates = equations.net(flows)
        wanted = [
            *(rates[k] for k in equations.dynamic),
            *(put(e, empty) for e in extra),
            *helpers.definitions(),
        ]
        ratios = [field.convert(expression) for expression in wanted]
    except ZeroDivisionError:
        return Solved(face, (), {}, [], [])  # a rate is 0/0 on this face
    require_rational(equations, field, ratios)
    meanings = {field.variable(name): meaning for meaning, name in helpers.names.items()}
    unknowns = (*map(field.variable, states), *meanings)
    eliminator = Eliminator(field.whole, unknowns, keep={*meanings, *map(field.variable, helpers.drivers)})
    chains = eliminator.chains([ratio.top for ratio in ratios])
    return Solved(face, unknowns, meanings, chains, eliminator.exceptions)


class _Helpers:
    def __init__(self, field: Field, states: Sequence[Expr]) -> None:
        self.field = field
        self.states = set(states)
        self.names: dict[Expr, Expr] = {}
        self.drivers: set[Expr] = set()

    def definitions(self) -> Iterator[Expr]:
        return (name - meaning for meaning, name in self.names.items())

    def rewritten(self, flow: Transfer, equations: Equations) -> Transfer:
        if not self.field.convert(flow.rate).variables.isdisjoint(self.field.reading(equations.states)):
            return flow
        totals = sorted((s for s in flow.rate.atoms(sympy.Add) if set(s.args) <= self.states), key=str)
        rate = flow.rate.xreplace({total: self._name(total) for total in totals})
        source = None if flow.source is None else equations.states[flow.source]
        if source in self.states and source in rate.free_symbols:
            unknowns = self.states.union(self.names.values())
            constant, force = (rate / source).as_independent(*unknowns, as_Add=False)
            read = force.free_symbols & unknowns
            if len(read) == 1:
                self.drivers |= read
            elif read and self.field.whole.sign(self.field.convert(force)) == 1:
                rate = constant * source * self._name(force)
        return replace(flow, rate=rate)

    def _name(self, meaning: Expr) -> Expr:
        return self.names.setdefault(meaning, helper_symbol(len(self.names)))


def helper_symbol(number: int) -> Expr:
    """The same few symbols serve every face. No declared name has a space."""
    return sympy.Symbol(f"helper {number}", real=True)
