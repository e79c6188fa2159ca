"""Each branch of endemic states, written as a paper would write it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
from flint import arb
from sympy import Expr

from epidsl.analysis.algebra.field import REAL
from epidsl.analysis.algebra.matrices import cleared
from epidsl.analysis.algebra.polynomials import gcd
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.shorten import length, shortest
from epidsl.analysis.budget import OutOfReach, too_large
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.precise import Ball, Precise
from epidsl.analysis.numeric.snapshot import Point
from epidsl.analysis.results import EndemicForm, Reproduction, Root
from epidsl.analysis.symbolic.endemic import Branch
from epidsl.analysis.symbolic.r0 import replaced, solved_for
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import R0, Computed, coordinate

_LONGEST = 400
_CHECKS = 20


@dataclass(frozen=True)
class Written:
    branch: Branch
    form: EndemicForm


def endemic_forms(book: Workbook, theory: Theory, r0: Reproduction) -> list[Written]:
    return [
        Written(branch, _checked(book, theory, _Writer(theory, branch, r0).form()))
        for branch in theory.endemic().branches
    ]


def describes(book: Workbook, form: EndemicForm, point: Point) -> bool:
    there = book.coordinates("endemic", point)
    if form.root is not None and form.root.meaning is not None:
        there[form.root.unknown] = Precise(book.snapshot.parameters | there)(form.root.meaning)
    levels = dict(zip(book.subject.model.states, point.state, strict=True))
    return all(book.agrees(f, levels[name], point.readable.max(), there) for name, f in form.brief.items())


class _Writer:
    def __init__(self, theory: Theory, branch: Branch, r0: Reproduction) -> None:
        self.theory, self.field, self.branch, self.r0 = theory, theory.field, branch, r0
        self.shorten = theory.shortener()
        self.names = {state: coordinate("endemic", state.name) for state in theory.equations.states}
        self.helpers = {self.field.meanings[k]: meaning for k, meaning in branch.helpers.items()}
        self.names |= dict.fromkeys(self.helpers, Computed("endemic.x"))
        self.by_r0 = self._r0_substitutions()

    def form(self) -> EndemicForm:
        equations, solution = self.theory.equations, self.branch.solution
        formula: dict[str, Expr | None] = dict.fromkeys(state.name for state in equations.states)
        brief = {}
        for k in equations.dynamic:
            name, value = equations.states[k].name, self.branch.values.get(k, self.field.constant(0))
            direct, brief[name] = self._written(value)
            formula[name] = None if solution.unknown in value.variables else direct
        if solution.unknown is None:
            return EndemicForm(formula, brief)
        unknown = self.field.meanings[solution.unknown]
        meaning = self.helpers.get(unknown)
        if meaning is not None:
            meaning = meaning.xreplace(self.helpers).xreplace(self.names)
        return EndemicForm(formula, brief, Root(self.names[unknown], self._coefficients(), meaning))

    def _r0_substitutions(self) -> list[dict[int, Ratio]]:
        """Ways to trade a parameter for R0; first those that R0 is proportional to."""
        if self.r0.formula is None:
            return []
        radius, *others = self.theory.radii()
        if others or (radius.radicand and radius.middle):
            return []
        power = radius.radicand or radius.middle
        gap = self.field.generator(self.field.variable(R0, REAL)) ** radius.index - power
        solved = ((v, solved_for(gap, v)) for v in map(self.field.variable, self.theory.equations.domains))
        options = [(v, value) for v, value in solved if value is not None]
        options.sort(key=lambda option: option[0] in (power / self.field.generator(option[0])).variables)
        return [{variable: value} for variable, value in options[:3]]

    def _written(self, value: Ratio) -> tuple[Expr, Expr]:
        """In parameters alone, and with R0 where that is clearly briefer."""
        direct, with_r0 = [], []
        with suppress(OutOfReach):
            direct.append(self.shorten(value))
        for substitution in self.by_r0 if not direct or length(direct[0]) > 4 else ():
            with suppress(OutOfReach, ZeroDivisionError):
                traded = value.at(substitution)
                if traded.size <= value.size + 4:
                    with_r0.append(self.shorten(traded))
        direct += [replaced(formula, {R0: self.r0.formula}) for formula in with_r0]
        if not direct or length(brief := shortest([shortest(direct), *with_r0])) > _LONGEST:
            raise too_large()
        return shortest(direct).xreplace(self.names), brief.xreplace(self.names)

    def _coefficients(self) -> tuple[Expr, ...]:
        coefficients = list(map(Ratio, reversed(self.branch.solution.coefficients)))
        sign = self.field.whole.sign(coefficients[0]) or 1
        options = [tuple(self._written(c * sign)[1] for c in coefficients)]
        # In terms of R0 the coefficients share a large factor, which can go.
        for substitution in self.by_r0:
            with suppress(OutOfReach, ZeroDivisionError):
                traded, _ = cleared([c.at(substitution) for c in coefficients])
                common = reduce(gcd, traded)
                sign = self.field.whole.sign(traded[0] / common) or 1
                options.append(tuple(self.shorten(Ratio(c / common * sign)) for c in traded))
        return min(options, key=lambda option: sum(map(length, option)))


def _checked(book: Workbook, theory: Theory, form: EndemicForm) -> EndemicForm:
    """The formulas must solve the equations, whether or not they are positive at the current values."""
    equations = theory.equations
    for values in _trial_values(book, theory):
        for root in _real_roots(form.root, Precise(values)):
            at = Precise(values | root)
            state = {
                name: at(form.brief[name.name]) if name.name in form.brief else arb(0)
                for name in equations.states
            }
            rates = [float(Precise(values | state)(flow.rate)) for flow in equations.flows]
            closed = [
                (float(at(f)), float(at(form.brief[name])))
                for name, f in form.formula.items()
                if f is not None
            ]
            residuals = [float(Precise(values | state)(equations.rhs[k])) for k in equations.dynamic]
            if (
                np.isfinite(rates).all()
                and np.abs(residuals).max() <= 1e-7 * np.abs(rates).max()
                and all(np.isclose(a, b, rtol=1e-7) for a, b in closed)
            ):
                return form
    raise OutOfReach(Message("the one derived does not give the computed number at these values"))


def _trial_values(book: Workbook, theory: Theory) -> Iterator[dict[Expr, Ball]]:
    """The current values, then others, in case a formula is 0/0 or has no real root at those."""
    generator = np.random.default_rng(0)
    values = book.snapshot.parameters | book.coordinates("dfe", book.snapshot.disease_free)
    for _ in range(_CHECKS):
        with suppress(OutOfReach):
            values[R0] = Precise(values)(theory.field.factored(theory.radii()[0].value(theory.field)))
        yield values
        values = {name: arb(float(x or 1) * 10 ** generator.uniform(-1, 1)) for name, x in values.items()}


def _real_roots(root: Root | None, at: Precise) -> list[dict[Expr, Ball]]:
    if root is None:
        return [{}]
    coefficients = [float(at(c)) for c in root.coefficients]
    found = np.roots(coefficients) if np.isfinite(coefficients).all() else np.zeros(0)
    return [{root.unknown: arb(float(x.real))} for x in found if x.imag == 0]
