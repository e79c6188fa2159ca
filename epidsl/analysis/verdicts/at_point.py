"""The truth of a statement at one set of values, from the numbers alone: no formula is trusted here."""

import numpy as np
import sympy
from flint import arb
from sympy import Expr

from epidsl.analysis.algebra.field import satisfies
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.precise import Ball, Precise, nearly_equal, precision, sign_of
from epidsl.analysis.numeric.snapshot import Point, Snapshot
from epidsl.analysis.statements import mentions, sides, truth_of
from epidsl.analysis.verdicts.reading import float_value
from epidsl.model.claims import Comparison, Printed, Property, Statement
from epidsl.model.expressions import R0, Computed, coordinate


class AtPoint:
    """In a scenario, a statement about the endemic state is false where there is none; otherwise true.

    `findings` says what was seen, and `actual` is the first value that the analysis supplied.
    """

    def __init__(self, snapshot: Snapshot, in_scenario: bool) -> None:
        self.snapshot = snapshot
        self.in_scenario = in_scenario
        self.findings: dict[Message, None] = {}
        self.actual: float | None = None

    def truth(self, statement: Statement) -> bool | None:
        return truth_of(statement, self._part)

    def _found(self, finding: Message) -> None:
        self.findings[finding] = None

    def _part(self, part: Comparison | Printed | Property) -> bool | None:
        if isinstance(part, Property):
            return self._disease_free(part.kind) if part.equilibrium == "dfe" else self._endemic(part.kind)
        if not any(mentions(side, "endemic") for side in sides(part)):
            return self._compared(part, None)
        truths = [self._compared(part, point) for point in self._endemic_points()]
        # A paper prints one state's coordinates even where there are several.
        if isinstance(part, Printed) and self.in_scenario and True in truths:
            return True
        return self._for_every(truths)

    def _endemic_points(self) -> list[Point]:
        endemic = self.snapshot.endemic
        if endemic.doubt:
            self._found(Message("the list of endemic states may be incomplete"))
        if len(endemic.points) != 1:
            count = len(endemic.points)
            self._found(
                Message("there are {count} endemic states", count=count)
                if count
                else Message("there is no endemic state")
            )
        return endemic.points

    def _for_every(self, truths: list[bool | None]) -> bool | None:
        if False in truths:
            return False
        is_sure = self.snapshot.endemic.doubt is None
        if not truths:
            return (not self.in_scenario) if is_sure else None
        # A scenario's claim is about the states that a search finds, and its findings say so.
        is_covered = is_sure or (self.in_scenario and not self.snapshot.endemic.has_continuum)
        return True if is_covered and None not in truths else None

    def _disease_free(self, kind: str) -> bool | None:
        point = self.snapshot.disease_free
        if point is None:
            self._found(
                Message("there is no disease-free state: {reason}", reason=self.snapshot.why_no_disease_free)
            )
            return False if kind in ("exists", "unique") and self.snapshot.subject.split.obstacle else None
        if kind == "exists":
            return True
        if kind == "unique":
            if point.neutral > self.snapshot.subject.split.counters.sum():
                self._found(Message("the disease-free states form a family"))
                return False
            self._found(Message("only the disease-free state that is reached was sought"))
            return None
        self._describe(Message("the disease-free state"), point)
        return self._has_stability(point, kind)

    def _endemic(self, kind: str) -> bool | None:
        points, is_sure = self._endemic_points(), self.snapshot.endemic.doubt is None
        if kind in ("exists", "unique"):
            if len(points) == 1:
                self._found(Message("there is one endemic state"))
            settled = len(points) > (kind == "unique")
            return (bool(points) if kind == "exists" else len(points) == 1) if is_sure or settled else None
        for point in points:
            self._describe(Message("an endemic state"), point)
        return self._for_every([self._has_stability(point, kind) for point in points])

    def _describe(self, name: Message, point: Point) -> None:
        if point.eigenvalues is None:
            self._found(Message("{state} has no finite Jacobian", state=name))
            return
        counted = np.delete(point.eigenvalues, np.flatnonzero(point.eigenvalues == 0)[: point.neutral])
        growth = float(counted.real.max(initial=-np.inf))
        self._found(
            Message("the eigenvalues at {state} have real parts up to {growth}", state=name, growth=growth)
        )

    def _has_stability(self, point: Point, kind: str) -> bool | None:
        """At a marginal state the linearisation does not decide."""
        return None if point.stability in (None, "marginal") else point.stability == kind

    def _compared(self, part: Comparison | Printed, endemic: Point | None) -> bool | None:
        (left, is_precise), (right, _) = (self._value(side, endemic) for side in sides(part))
        for side, value in zip(sides(part), (left, right), strict=True):
            if not value.is_finite():
                self._found(Message("{name} has no value", name=_brief(side, part)))
                return None
            if side.free_symbols:
                self._found(Message("{name} = {value}", name=_brief(side, part), value=f"{float(value):.8g}"))
        computed = [
            value for side, value in zip(sides(part), (left, right), strict=True) if side.atoms(Computed)
        ]
        self.actual = float((computed or [left])[0])
        tolerance = 1e-25 if is_precise else 1e-9
        with precision():
            if isinstance(part, Printed):
                return bool(abs(left - right) <= Precise({})(part.unit) + tolerance * abs(left))
            return satisfies(
                0 if nearly_equal(left, right, tolerance) else sign_of(left - right), part.relation
            )

    def _value(self, expression: Expr, endemic: Point | None) -> tuple[Ball, bool]:
        """The value, and whether it has more digits than a float."""
        snapshot = self.snapshot
        needs_dfe = mentions(expression, "dfe") or mentions(expression, "R0")
        points = {"dfe": snapshot.disease_free if needs_dfe else None, "endemic": endemic}
        r0 = snapshot.r0 if mentions(expression, "R0") else None
        known = {name: point for name, point in points.items() if point is not None}
        if not snapshot.subject.is_small or any(point.balls is None for point in known.values()):
            states = {
                name: np.where(np.isinf(point.state), np.nan, point.state) for name, point in known.items()
            }
            number = np.nan if r0 is None else float(r0)
            return arb(
                float(float_value(snapshot.subject.model, expression, snapshot.given, states, number))
            ), False
        values = snapshot.parameters | {R0: arb.nan() if r0 is None else r0}
        for name, point in known.items():
            for state, level, ball in zip(
                snapshot.subject.model.states, point.state, point.balls or (), strict=True
            ):
                values[coordinate(name, state)] = ball if np.isfinite(level) else arb.nan()
        return Precise(values)(expression), True


def _brief(side: Expr, part: Comparison | Printed) -> Expr | Message:
    if sympy.count_ops(side) <= 4:
        return side
    return Message("the left side") if side is part.left else Message("the right side")
