"""What the parts of one analysis share: the numbers, the matching theory, and the notes so far."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np
import sympy
from flint import arb
from sympy import Expr

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.precise import Ball, Precise
from epidsl.analysis.numeric.snapshot import Point, Snapshot
from epidsl.analysis.results import Rows
from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.disease_free import DiseaseFree, unspecified
from epidsl.analysis.symbolic.theory import Theory
from epidsl.analysis.verdicts.judge import general_theory
from epidsl.model.expressions import R0, coordinate, symbol
from epidsl.model.operations import Array

Result = TypeVar("Result")


class Workbook:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.snapshot = Snapshot(subject)
        self.notes: list[Message] = []
        self.is_complete = not subject.missing

    def derive(self, what: Message, step: Callable[[Theory], Result], share: float = 0.3) -> Result | None:
        """Runs a symbolic step. Where it is out of reach, a note says what is missing and why."""
        theory = self.theory
        try:
            return self.subject.budget.run(lambda: step(theory), share) if theory else None
        except OutOfReach as failure:
            self.notes.append(
                Message("There is no formula for {what}: {reason}.", what=what, reason=failure.reason)
            )
            return None

    @cached_property
    def theory(self) -> Theory | None:
        """The one whose disease-free state is the one found at these values."""
        subject, point = self.subject, self.snapshot.disease_free
        if not subject.has_equations:
            self.notes.append(Message("Only numbers are given: {reason}.", reason=subject.why_no_equations))
            return None
        if point is None:
            return general_theory(subject, subject.equations)
        zeros = {
            name: x for name, x in subject.values.items() if x == 0 and name in subject.equations.domains
        }
        for fixed in ({}, zeros) if zeros else ({},):
            theory = Theory(
                subject.equations.at(fixed) if fixed else subject.equations, subject.budget, self._matching
            )
            try:
                if theory.disease_free() is not None:
                    self.notes += [
                        Message("The formulas take {names} as 0, as in these values.", names=tuple(fixed))
                    ] * bool(fixed)
                    return theory
                reason = Message("it exists only because some of these values balance exactly")
            except OutOfReach as failure:
                reason = failure.reason
        self.notes.append(
            Message(
                "There is no formula for {what}: {reason}.",
                what=Message("the disease-free state"),
                reason=reason,
            )
        )
        occupied = np.flatnonzero(point.state).tolist()
        return Theory(
            subject.equations, subject.budget, lambda t, _: unspecified(t.equations, t.field, occupied)
        )

    def _matching(self, theory: Theory, candidates: Iterator[DiseaseFree]) -> DiseaseFree | None:
        point = self.snapshot.disease_free
        assert point is not None
        for candidate in candidates:
            formulas = {k: theory.field.factored(value) for k, value in candidate.values.items()}
            levels = ((formulas.get(k, sympy.S.Zero), x) for k, x in enumerate(point.state) if np.isfinite(x))
            if all(self.agrees(formula, level, scale=point.readable.max()) for formula, level in levels):
                return candidate
        return None

    def coordinates(self, name: str, point: Point | None) -> dict[Expr, Ball]:
        if point is None:
            return {}
        balls = point.balls or [arb(float(x)) for x in point.readable]
        return {
            coordinate(name, state): ball
            for state, ball in zip(self.subject.model.states, balls, strict=True)
        }

    def value(self, formula: Expr, more: Mapping[Expr, Ball] | None = None) -> float:
        """At the current values, with stand-ins for those that are missing."""
        known = self.snapshot.parameters | self.coordinates("dfe", self.snapshot.disease_free)
        return float(Precise({**known, R0: self.snapshot.r0 or arb(0), **(more or {})})(formula))

    def agrees(
        self, formula: Expr, number: float, scale: float = 0.0, more: Mapping[Expr, Ball] | None = None
    ) -> bool:
        return abs(self.value(formula, more) - number) <= 1e-7 * abs(number) + 1e-11 * scale + 1e-100

    def require(
        self, formula: Expr, number: float, scale: float = 0.0, more: Mapping[Expr, Ball] | None = None
    ) -> Expr:
        if not self.agrees(formula, number, scale, more):
            raise OutOfReach(Message("the one derived does not give the computed number at these values"))
        return formula

    def shown(self, number: float | None, formula: Expr | None = None) -> float | None:
        """A number for the results. With values missing, only one whose formula reads none of them."""
        if number is None or not np.isfinite(number):
            return None
        given = set(self.subject.values) - set(map(symbol, self.subject.missing))
        return (
            float(number)
            if self.is_complete or (formula is not None and formula.free_symbols <= given)
            else None
        )

    def rows(self, matrix: Array) -> Rows | None:
        is_shown = self.is_complete and self.subject.is_small and np.isfinite(matrix).all()
        return tuple(map(tuple, (matrix + 0.0).tolist())) if is_shown else None
