"""All the numbers at one set of parameter values: in high precision for a small model, else in floats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, arb_mat
from sympy import Expr

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.equations import Equations, Transfer
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.dynamics import Given
from epidsl.analysis.numeric.precise import Ball, Precise, polish, precise_eigenvalues, precision
from epidsl.analysis.numeric.reproduction import Generation, generation_at
from epidsl.analysis.numeric.roots import endemic_roots
from epidsl.analysis.numeric.search import search_endemic
from epidsl.analysis.numeric.settle import disease_free_state, finite
from epidsl.analysis.numeric.spectrum import Stability, family_directions, spectrum, verdict
from epidsl.analysis.put_back import put_back
from epidsl.analysis.subject import Subject
from epidsl.model.operations import Array
from epidsl.model.program import to_float

_CONTINUUM = Message("Some states with infection may form a continuum, which is not listed.")


@dataclass(frozen=True)
class Point:
    """An equilibrium. In `state` a counter is infinite if it grows, and NaN if its level is not known.

    Without a finite Jacobian there are no eigenvalues and no verdict.
    """

    state: Array
    balls: list[Ball] | None
    jacobian: Array
    eigenvalues: Array | None
    neutral: int
    stability: Stability | None

    @property
    def readable(self) -> Array:
        return np.where(np.isfinite(self.state), self.state, 0.0)


@dataclass(frozen=True)
class Endemic:
    """`doubt` says why the list may be incomplete."""

    points: list[Point]
    doubt: Message | None
    has_continuum: bool = False


class Snapshot:
    """`values` overrides the independent scalar parameters."""

    def __init__(self, subject: Subject, values: Mapping[Expr, Expr] | None = None) -> None:
        self.subject = subject
        self.dynamics = subject.dynamics
        self.values = subject.values | dict(values or {})
        self.given: Given = {
            **subject.stand_ins,
            **{name.name: to_float(x) for name, x in (values or {}).items()},
        }
        self.parameters = {name: Precise({})(value) for name, value in self.values.items()}

    @cached_property
    def _equations(self) -> Equations | None:
        return self.subject.equations if self.subject.has_equations else None

    def at(self, balls: Sequence[Ball]) -> Precise:
        return Precise(self.parameters | dict(zip(self.subject.equations.states, balls, strict=True)))

    @cached_property
    def disease_free(self) -> Point | None:
        split = self.subject.split
        state = None if split.obstacle else disease_free_state(self.dynamics, self.given)
        if state is None or np.isnan(state).any():
            return None
        balls = self._polished(state, np.isfinite(state) & ~split.infected, returned=True)
        return self._point(state, balls, len(family_directions(self.dynamics, finite(state), self.given)))

    @property
    def why_no_disease_free(self) -> Message:
        if self.subject.split.obstacle:
            return self.subject.split.obstacle
        start = self.dynamics.put_back(self.dynamics.initial(self.given))
        if np.isnan(self.dynamics.rhs(start, self.given)).any():
            return Message("a rate is undefined without infection, as where it divides by an empty group")
        return Message("without infection the population does not come to rest at non-negative values")

    @cached_property
    def generation(self) -> Generation | None:
        if self.disease_free is None or not self.subject.split.new:
            return None
        return generation_at(self.dynamics, self.disease_free.state, self.given)

    @property
    def why_no_r0(self) -> Message:
        if self.disease_free is None:
            return Message("there is no disease-free state")
        if self.generation is None:
            return Message("no flow is a new infection; write those that are with =>")
        return next((why for failed, why in self.generation.faults if failed), Message("it is not finite"))

    @cached_property
    def r0(self) -> Ball | None:
        if self.disease_free is None or self.generation is None or not np.isfinite(self.generation.number):
            return None
        rough = arb(float(self.generation.number))
        if self._equations is None or self.disease_free.balls is None:
            return rough
        equations, at = self._equations, self.at(self.disease_free.balls)
        new = equations.slopes(Transfer(None, f.target, f.rate, True) for f in equations.flows if f.new)
        with precision():
            gains, net = (
                arb_mat([[at(matrix[i][j]) for j in equations.infected] for i in equations.infected])
                for matrix in (new, equations.jacobian)
            )
            matrix = gains * (gains - net).inv(nonstop=True)
            if not all(entry.is_finite() for entry in matrix.entries()):
                return rough
            return max(abs(value).mid() for value in precise_eigenvalues(matrix.tolist()))

    @cached_property
    def endemic(self) -> Endemic:
        try:
            roots = self.subject.budget.run(
                lambda: endemic_roots(self.subject.equations, self.values), share=0.35
            )
        except OutOfReach as failure:
            return self._searched(failure.reason)
        points = [
            self._endemic_point([float(x) for x in balls], balls, roots.conserved) for balls in roots.states
        ]
        return Endemic(self._ordered(points), _CONTINUUM if roots.continuum else None, roots.continuum)

    def _searched(self, reason: Message) -> Endemic:
        known = None if self.disease_free is None else self.disease_free.state
        states = search_endemic(self.dynamics, self.given, known)
        conserved = len(self.dynamics.conservation_laws(self.given)) if states else 0
        points = [self._endemic_point(s, self._polished(s, s > 0, returned=False), conserved) for s in states]
        # Where floats cancel, as in log(1 + x), the search finds one state as several that polish to it.
        distinct = {point.readable.tobytes(): point for point in points}.values()
        points = [point for point in distinct if not self._is_lost_in_rounding(point)]
        doubt = Message(
            "The states with infection come from a numeric search, which can miss some, because {reason}.",
            reason=reason,
        )
        has_continuum = sum(point.stability == "marginal" for point in points) > 2
        if has_continuum:
            points = [point for point in points if point.stability != "marginal"]
            doubt = Message("{search} {continuum}", search=doubt, continuum=_CONTINUUM)
        return Endemic(self._ordered(points), doubt, has_continuum)

    def _is_lost_in_rounding(self, point: Point) -> bool:
        """On a family of disease-free states, the one at the threshold passes for a state with infection."""
        infected = point.readable[self.subject.split.infected]
        return point.stability == "marginal" and 0 < infected.sum() < 1e-10 * point.readable.max()

    def _ordered(self, points: list[Point]) -> list[Point]:
        infected = self.subject.split.infected
        return sorted(
            points, key=lambda point: ((point.state[infected] > 0).sum(), point.state[infected].sum())
        )

    def _polished(self, state: Array, moving: Array, returned: bool) -> list[Ball] | None:
        equations = self._equations
        if equations is None:
            return None
        initial = equations.initial
        start = put_back(initial, equations.infected, equations.origins) if returned else initial
        anchor = list(map(Precise(self.parameters), start))
        return polish(equations, self.parameters, finite(state), anchor, np.flatnonzero(moving).tolist())

    def _endemic_point(self, found: Sequence[float], balls: list[Ball] | None, conserved: int) -> Point:
        state, network = np.array(found), self.subject.network
        untouched = ~network.mask({k for k in (*network.sources, *network.targets) if k is not None})
        level = np.where(untouched, self.dynamics.initial(self.given), np.nan)
        growing = self.dynamics.rhs(state, self.given) != 0
        return self._point(
            np.where(self.subject.split.counters, np.where(growing, np.inf, level), state), balls, conserved
        )

    def _point(self, state: Array, balls: list[Ball] | None, neutral: int) -> Point:
        counters = self.subject.split.counters
        if balls is not None:
            known = np.isfinite(state)
            balls = [
                arb(float(x)) if is_counter and ball.is_zero() else ball
                for x, ball, is_counter in zip(state, balls, counters & known, strict=True)
            ]
            state = np.where(known, [float(ball) for ball in balls], state)
        jacobian = self.dynamics.rhs.jacobian(np.where(np.isfinite(state), state, 0.0), self.given)
        neutral += int(counters.sum())
        if not np.isfinite(jacobian).all() or self.dynamics.jumps_at(
            np.where(np.isfinite(state), state, 0.0), self.given
        ):
            return Point(state, balls, jacobian, None, neutral, None)
        entries = None
        if balls is not None and self._equations is not None:
            entries = [list(map(self.at(balls), row)) for row in self._equations.jacobian]
            entries = entries if all(entry.is_finite() for row in entries for entry in row) else None
        eigenvalues = spectrum(jacobian, entries)
        return Point(state, balls, jacobian, eigenvalues, neutral, verdict(eigenvalues, neutral))
