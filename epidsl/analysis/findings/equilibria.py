"""Every equilibrium, with its formulas, linearisation and invasion numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from epidsl.analysis.findings.endemic_forms import Written, describes, endemic_forms
from epidsl.analysis.findings.invasion import invasions
from epidsl.analysis.findings.linearisation import linearisation, numeric_characteristic
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.snapshot import Point
from epidsl.analysis.results import Equilibrium, Kind, Reproduction
from epidsl.analysis.symbolic.disease_free import dfe_symbol
from epidsl.analysis.symbolic.r0 import dfe_formulas
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import coordinate, symbol


def disease_free(book: Workbook) -> Equilibrium | None:
    point = book.snapshot.disease_free
    if point is None:
        book.notes.append(
            Message("There is no disease-free state: {reason}.", reason=book.snapshot.why_no_disease_free)
        )
        return None
    formula = book.derive(Message("the disease-free state"), lambda theory: _dfe_formula(book, theory, point))
    found = _equilibrium(book, "disease-free", point, formula or {})
    if point.neutral > book.subject.split.counters.sum():
        book.notes.append(
            Message(
                "The disease-free states form a family. This is the one reached from the initial values once "
                "the infected are put back; the zero eigenvalues along the family do not count."
            )
        )
    return found


def _dfe_formula(book: Workbook, theory: Theory, point: Point) -> dict[str, Expr | None]:
    formulas, equations = dfe_formulas(theory), theory.equations
    return {
        state.name: book.require(
            formulas.get(dfe_symbol(equations, k), sympy.S.Zero), level, point.readable.max()
        )
        if np.isfinite(level)
        else None
        for k, (state, level) in enumerate(zip(equations.states, point.state, strict=True))
    }


def written_forms(book: Workbook, r0: Reproduction) -> list[Written]:
    if not book.subject.split.compartments:
        return []
    return book.derive(Message("the endemic states"), lambda theory: endemic_forms(book, theory, r0)) or []


def endemic(book: Workbook, forms: list[Written]) -> Iterator[Equilibrium]:
    if not book.is_complete:
        unknown = dict.fromkeys(book.subject.model.states)
        yield from (
            Equilibrium("endemic", unknown, written.form.formula, form=written.form) for written in forms
        )
        return
    found = book.snapshot.endemic
    book.notes += filter(None, [found.doubt])
    for point in found.points:
        written = next((w for w in forms if describes(book, w.form, point)), None)
        equilibrium = _equilibrium(book, "endemic", point, written.form.formula if written else {})
        yield replace(
            equilibrium,
            form=written.form if written else None,
            invasions=tuple(invasions(book, point, written)),
        )
        if forms and not written:
            book.notes.append(
                Message("An endemic state at these values is a special case that the formulas do not cover.")
            )


def _equilibrium(book: Workbook, kind: Kind, point: Point, formula: Mapping[str, Expr | None]) -> Equilibrium:
    names = book.subject.model.states
    if point.eigenvalues is None:
        book.notes.append(
            Message("The rates have no finite slope at an equilibrium, so its stability is not known.")
        )
    if growing := tuple(
        symbol(name) for name, x in zip(names, point.state, strict=True) if not np.isfinite(x)
    ):
        book.notes.append(
            Message("No rate reads {names}: a counter has no fixed level at an equilibrium.", names=growing)
        )
    is_known = book.is_complete and point.eigenvalues is not None
    return Equilibrium(
        kind,
        state={name: book.shown(x, formula.get(name)) for name, x in zip(names, point.state, strict=True)},
        formula={name: formula.get(name) for name in names},
        eigenvalues=tuple(map(complex, point.eigenvalues))
        if is_known and point.eigenvalues is not None
        else None,
        stability=point.stability if is_known else None,
        neutral=point.neutral,
        jacobian_values=book.rows(point.jacobian),
        characteristic=numeric_characteristic(book, point) if is_known else (),
    )


def with_linearisation(book: Workbook, equilibrium: Equilibrium, point: Point | None) -> Equilibrium:
    """The formulas for the Jacobian and its characteristic polynomial, in the coordinates' own symbols."""
    if point is not None and point.eigenvalues is None:
        return equilibrium
    name = "dfe" if equilibrium.kind == "disease-free" else "endemic"

    def step(theory: Theory) -> Equilibrium:
        state = (
            theory.dfe_symbols()
            if name == "dfe"
            else {
                x: sympy.S.Zero
                if 0 in (equilibrium.state[x.name], equilibrium.formula[x.name])
                else coordinate(name, x.name)
                for x in theory.equations.states
            }
        )
        jacobian, factors = linearisation(book, theory, name, state, point)
        return replace(equilibrium, jacobian=jacobian, characteristic=factors or equilibrium.characteristic)

    return book.derive(Message("the Jacobian at an equilibrium"), step, 0.08) or equilibrium
