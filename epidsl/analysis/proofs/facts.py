"""The truth of a claim's simple parts throughout a region.

Each method answers True or False, or None where no argument applies. It raises Unsettled where the answer
turns on a sign, and Undefined where the part has no meaning.
"""

import itertools
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr

from epidsl.analysis.algebra.field import REAL, Scope, satisfies
from epidsl.analysis.algebra.matrices import submatrix
from epidsl.analysis.algebra.polynomials import pseudo_remainder
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region, Unsettled
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Values, put
from epidsl.analysis.faces import possible_faces, solve_face
from epidsl.analysis.message import Message
from epidsl.analysis.proofs.counting import count_on
from epidsl.analysis.proofs.hurwitz import hurwitz_proof
from epidsl.analysis.proofs.linear import leading_minors, stability_conditions
from epidsl.analysis.proofs.lyapunov import lyapunov_proof, lyapunov_proof_at_rest
from epidsl.analysis.statements import is_threshold, mentions
from epidsl.analysis.symbolic.endemic import Branch
from epidsl.analysis.symbolic.next_generation import NextGeneration
from epidsl.analysis.symbolic.theory import Theory, remembered
from epidsl.model.claims import Comparison, Property
from epidsl.model.expressions import R0, Computed

_PARAMETERS_TO_TRY = 3


class Undefined(Exception):
    """R0, the disease-free state or a formula does not exist in this region."""


class Facts:
    """`fixed` parameters sit at an end of their range. `used` gathers the arguments that were needed."""

    def __init__(self, theory: Theory, fixed: Values | None = None) -> None:
        self.theory, self.budget = theory, theory.budget
        self.field, self.equations = theory.field, theory.equations
        self.fixed = fixed or {}
        self.needs_r0_formula = True
        self.used: dict[Message, None] = {}

    def truth(self, part: Comparison | Property, region: Region) -> bool | None:
        try:
            if isinstance(part, Comparison):
                return self._comparison(part, region)
            return (
                self._disease_free(part.kind, region)
                if part.equilibrium == "dfe"
                else self._endemic(part.kind, region)
            )
        except ZeroDivisionError:
            raise Undefined from None

    def r0(self, region: Region) -> Ratio:
        self._require_disease_free(region)
        non_negative, positive = self._generation_hypotheses()
        if any(region.decide(x) < 0 for x in non_negative) or any(region.decide(x) <= 0 for x in positive):
            raise Undefined
        with suppress(OutOfReach):
            if self.needs_r0_formula:
                best, *others = (radius.value(self.field, region) for radius in self.theory.radii())
                for other in others:
                    best = other if region.decide(other - best) > 0 else best
                return best
        return self.field.generator(self.field.variable(R0, REAL))

    def scope(self, region: Region, branch: Branch | None = None) -> Scope:
        def lookup(name: Expr) -> Ratio | None:
            if not isinstance(name, Computed):
                return None
            if name == R0:
                return self.r0(region)
            equilibrium, _, compartment = name.name.partition(".")
            k = [state.name for state in self.equations.states].index(compartment)
            if k in self.equations.counters and (equilibrium == "endemic" or self._grows(k)):
                raise OutOfReach(Message("{name} is a counter, which has no fixed level", name=name))
            if equilibrium == "dfe":
                self._require_disease_free(region)
            values = (
                branch.values
                if branch and equilibrium == "endemic"
                else self.theory.required_disease_free().values
            )
            return values.get(k, self.field.constant(0))

        return Scope(region, lookup)

    def _use(self, argument: Message) -> None:
        self.used[argument] = None

    def _grows(self, counter: int) -> bool:
        return bool(self.field.convert(put(self.equations.rhs[counter], self.theory.dfe_state())))

    @remembered
    def disease_free_hypotheses(self) -> tuple[list[Ratio], list[Ratio]] | None:
        """What must be non-zero, and what positive, for the formula to be the state that is reached."""
        state = self.theory.disease_free()
        if state is None:
            return None
        if not state.is_foremost:
            raise OutOfReach(Message("which disease-free state is reached depends on the values"))
        healthy, at_state = self.equations.healthy, self.theory.dfe_state()
        block = [
            [self.field.convert(put(entry, at_state)) for entry in row]
            for row in submatrix(self.equations.jacobian, healthy)
        ]
        # A compartment that nothing ever fills may be neutral too: it has a family of its own.
        idle = sum(not any(row[i] for row in block) for i, k in enumerate(healthy) if k not in state.values)
        neutral = idle + sum(k in healthy for k in state.free)
        edges = (
            self.field.convert(put(gap, at_state)) for call in self.equations.switches for gap in _gaps(call)
        )
        return [*map(Ratio, state.exceptions), *edges], [
            *state.values.values(),
            *stability_conditions(self.field, block, neutral),
        ]

    def _require_disease_free(self, region: Region) -> None:
        hypotheses = self.disease_free_hypotheses()
        if hypotheses is None:
            raise Undefined
        non_zero, positive = hypotheses
        if not all(map(region.decide, non_zero)) or any(region.decide(x) <= 0 for x in positive):
            raise OutOfReach(
                Message(
                    "the disease-free state is smooth, positive and stable on its own for only some values"
                )
            )

    @remembered
    def _generation_hypotheses(self) -> tuple[list[Ratio], list[Ratio]]:
        """What must be non-negative, and what positive, for F ≥ 0 and V to be a non-singular M-matrix."""
        # They are often plain for any positive dfe.X, however long its formula is.
        brief = self._open_signs(self.theory.brief_generation())
        return self._open_signs(self.theory.generation()) if any(brief) else brief

    def _open_signs(self, generation: NextGeneration) -> tuple[list[Ratio], list[Ratio]]:
        flows_on = (-x for i, row in enumerate(generation.losses) for j, x in enumerate(row) if i != j)
        entries = [*itertools.chain(*generation.gains), *flows_on]
        open_entries = [x for x in entries if self.field.whole.sign(x) not in (0, 1)]
        return open_entries, [x for x in leading_minors(generation.losses) if self.field.whole.sign(x) != 1]

    def _disease_free(self, kind: str, region: Region) -> bool | None:
        if kind in ("exists", "unique"):
            self._require_disease_free(region)
            self._use(
                Message(
                    "solving the equations without infection gives one state, with no negative coordinate"
                )
            )
            state = self.theory.required_disease_free()
            return True if kind == "exists" or (not state.free and self._has_one_face()) else None
        try:
            side = region.decide(self.r0(region) - 1)
        except Undefined:
            if self.disease_free_hypotheses() is None:
                raise
            return None
        self._use(
            Message(
                "F has no negative entry, V is a non-singular M-matrix and the uninfected compartments are "
                "stable on their own, so the leading eigenvalue at the disease-free state has the sign of "
                "R0 - 1 (van den Driessche and Watmough)"
            )
        )
        return side == (-1 if kind == "stable" else 1)

    def _has_one_face(self) -> bool:
        bare = self.equations.at(self.equations.empty_but(self.equations.healthy))
        faces = possible_faces(bare, self.field, self.equations.healthy)
        return sum(bool(solve_face(self.equations, self.field, face).chains) for face in faces) == 1

    def _counts(self, region: Region) -> dict[Branch, tuple[int, int]]:
        found = self.theory.endemic()
        bottoms = (self.field.convert(flow.rate).bottom for flow in self.equations.flows)
        if not all(map(self.field.whole.sign, bottoms)) or not all(map(region.decide, found.exceptions)):
            raise OutOfReach(Message("the states with infection are not known for every value"))
        counts = {branch: count_on(branch, region) for branch in found.branches}
        if any(branch.solution.unknown is not None for branch in counts):
            self._use(
                Message(
                    "elimination leaves one polynomial whose positive roots are the endemic states, and the "
                    "signs of its coefficients count them (Descartes's rule)"
                )
            )
        elif counts:
            self._use(
                Message(
                    "elimination gives every endemic state in closed form, and its signs say where it exists"
                )
            )
        else:
            self._use(Message("elimination shows that no equilibrium has infection"))
        return counts

    def _endemic(self, kind: str, region: Region) -> bool | None:
        counts = self._counts(region)
        on_face: dict[frozenset[int], int] = {}
        for branch, (least, _) in counts.items():
            face = frozenset(branch.values)  # two branches on one face may cross
            on_face[face] = max(least, on_face.get(face, 0))
        least, most = sum(on_face.values()), sum(most for _, most in counts.values())
        if kind == "exists":
            return True if least else None if most else False
        if kind == "unique":
            return True if least == most == 1 else False if least > 1 or most == 0 else None
        if most == 0:
            return True
        arguments = [
            self.stability(branch) or self._stability_in(branch, region)
            for branch in counts
            if counts[branch][1]
        ]
        if None in arguments or (kind == "unstable" and not least):
            return None
        self.used |= dict.fromkeys(filter(None, arguments))
        return kind == "stable"

    @remembered
    def lyapunov(self, branch: Branch) -> Message | None:
        region = self._branch_region(branch)
        return lyapunov_proof(self.theory, branch, region) if region else None

    @remembered
    def _branch_region(self, branch: Branch) -> Region | None:
        return branch.region(self.field, self.theory.admissible())

    @remembered
    def stability(self, branch: Branch) -> Message | None:
        """An argument that every equilibrium on the branch is stable, for all values."""
        with suppress(OutOfReach):
            region = self._branch_region(branch)
            if region and (
                argument := self.lyapunov(branch) or lyapunov_proof_at_rest(self.theory, branch, region)
            ):
                return argument
        return self._stability_in(branch, self.theory.admissible())

    def _stability_in(self, branch: Branch, within: Region) -> Message | None:
        """Which parameter is solved for decides whether the signs show, so a few are tried."""
        tried: list[tuple] = []
        for preference in range(_PARAMETERS_TO_TRY):
            region = branch.region(self.field, replace(within, preference=preference))
            if (
                region
                and region.steps not in tried
                and (argument := hurwitz_proof(self.theory, branch, region))
            ):
                return argument
            tried += [region.steps] if region else []
        return None

    def _comparison(self, comparison: Comparison, region: Region) -> bool | None:
        gap = put(comparison.left - comparison.right, self.fixed)
        if is_threshold(comparison):
            return satisfies(region.decide(self.field.convert(gap, self.scope(region))), comparison.relation)
        if not mentions(gap, "endemic"):
            return self._holds(self.field.convert(gap, self.scope(region)), comparison.relation, region)
        truths = []
        for branch, (least, most) in self._counts(region).items():
            if most:
                truth = self._holds_on(
                    branch, self.field.convert(gap, self.scope(region, branch)), comparison.relation, region
                )
                truths.append(truth if truth or least else None)
        return False if False in truths else None if None in truths else True

    def _holds(self, gap: Ratio, relation: str, region: Region) -> bool:
        sign = region.decide(gap) if gap else 0
        if sign == 0 and relation == "==":
            self._use(Message("the two sides are the same function of the parameters"))
        elif gap.variables:
            self._use(Message("in each case, the difference of the two sides has factors of known sign"))
        return satisfies(sign, relation)

    def _holds_on(self, branch: Branch, gap: Ratio, relation: str, region: Region) -> bool | None:
        unknown = branch.solution.unknown
        if unknown is None or unknown not in gap.variables:
            return self._holds(gap, relation, region)
        lead = Ratio(branch.solution.coefficients[-1])
        if pseudo_remainder(gap.top, branch.polynomial(self.field).top, unknown).is_zero() and region.decide(
            lead
        ):
            return self._holds(gap * 0, relation, region)
        on_branch = branch.region(self.field, region)
        try:
            return self._holds(gap, relation, on_branch) if on_branch else True
        except Unsettled:
            return None


def _gaps(switch: Expr) -> list[Expr]:
    """What is zero where a conditional, `max`, `min` or `abs` changes branch."""
    if isinstance(switch, sympy.Piecewise):
        return [relation.lhs - relation.rhs for relation in switch.atoms(sympy.Rel)]
    return [a - b for a, b in itertools.combinations(switch.args, 2)] or list(switch.args)
