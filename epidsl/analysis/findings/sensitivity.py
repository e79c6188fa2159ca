"""R0's elasticities, and the value of each parameter at which R0 = 1."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from flint import arb
from sympy import Expr

from epidsl.analysis.algebra.shorten import length
from epidsl.analysis.budget import Budget, OutOfReach
from epidsl.analysis.findings.workbook import Workbook
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.elasticity import r0_gradients
from epidsl.analysis.numeric.thresholds import Thresholds
from epidsl.analysis.results import Reproduction
from epidsl.analysis.symbolic.disease_free import dfe_symbol
from epidsl.analysis.symbolic.r0 import replaced, solved_for
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.expressions import Computed, symbol
from epidsl.model.model import Model

_MOST_ELEMENTS = 20_000
_LONGEST_FORMULA = 30
_SEARCH_SECONDS = 8.0


def elasticities(book: Workbook, declared: Model) -> dict[str, float | None]:
    """An array also has an entry of its own: the elasticity to scaling all of it."""
    snapshot, model = book.snapshot, book.subject.model
    gradients = None
    if book.is_complete and snapshot.disease_free and snapshot.generation and snapshot.r0 is not None:
        gradients = r0_gradients(
            snapshot.dynamics, snapshot.disease_free.state, snapshot.given, snapshot.generation
        )
        if gradients is None:
            book.notes.append(Message("R0 has no elasticities: it is zero, or two routes tie for it."))
    if gradients is None:
        return dict.fromkeys(p.name for p in declared.parameters)
    found: dict[str, float] = {}
    for parameter in model.parameters:
        value = book.subject.network.values[parameter.name]
        each = np.where(value == 0, 0.0, gradients[parameter.name] * value / float(snapshot.r0 or 1))
        found[parameter.name] = each.sum()
        if parameter.size <= _MOST_ELEMENTS:
            found |= zip(parameter.element_names(), each.ravel(), strict=True)
    for parameter in declared.parameters:
        if parameter.name not in found:
            found[parameter.name] = sum(found[name] for name in parameter.element_names())
    if undefined := tuple(symbol(name) for name, x in found.items() if not np.isfinite(x)):
        book.notes.append(
            Message(
                "R0 has no elasticity to {names}: any change upsets the disease-free state.",
                names=undefined[:10],
            )
        )
    return {name: round(float(x), 12) + 0.0 if np.isfinite(x) else None for name, x in found.items()}


def thresholds(
    book: Workbook, r0: Reproduction, sensitivity: dict[str, float | None]
) -> dict[str, float | None]:
    scalars = [p for p in book.subject.model.parameters if not p.loops]
    found: dict[str, float | None] = dict.fromkeys(p.name for p in scalars)
    point = book.snapshot.disease_free
    if not book.is_complete or r0.value is None or point is None:
        return found
    search = Thresholds(book.snapshot, point, _in_parameters(book, r0.formula))
    # Numbers have a clock of their own: they still come when the algebra has used up the budget.
    clock, unsearched = Budget(_SEARCH_SECONDS), []
    for parameter in scalars:
        try:
            found[parameter.name] = clock.run(
                partial(search.find, parameter, sensitivity.get(parameter.name)), share=0.4
            )
        except OutOfReach:
            unsearched.append(parameter.name)
    if unsearched:
        book.notes.append(
            Message(
                "The search for the threshold of {names} ran out of time.",
                names=tuple(map(symbol, unsearched)),
            )
        )
    if none := tuple(symbol(name) for name, x in found.items() if x is None and name not in unsearched):
        book.notes.append(Message("No value that gives R0 = 1 was found for {names}.", names=none))
    return found


def _in_parameters(book: Workbook, formula: Expr | None) -> Expr | None:
    """R0 with free coordinates replaced by their values, if it then holds as any one parameter varies."""
    theory = book.theory
    if formula is None or theory is None or len(theory.equations.domains) < len(book.subject.independent):
        return None
    pins = theory.required_disease_free().pins
    formula = replaced(
        formula, {dfe_symbol(theory.equations, k): theory.field.factored(x) for k, x in pins.items()}
    )
    return None if formula.atoms(Computed) else formula


def threshold_formulas(book: Workbook, r0: Reproduction, values: dict[str, float | None]) -> dict[str, Expr]:
    """For the parameters in which R0 = 1 is a linear equation with a short solution."""
    wanted = [symbol(name) for name, value in values.items() if value is not None or not book.is_complete]

    def solved(theory: Theory) -> Iterator[tuple[str, Expr]]:
        (radius, *others), field = theory.radii(), theory.field
        for name in (name for name in wanted if name in theory.equations.domains):
            value = None if others else solved_for(radius.gap, field.variable(name))
            if (
                value is not None
                and value.size <= _LONGEST_FORMULA
                and not value.variables & field.reading([name])
            ):
                formula = theory.shortener()(value)
                gives_one = book.agrees(r0.formula, 1.0, more={name: arb(book.value(formula))})
                if gives_one and length(formula) <= _LONGEST_FORMULA:
                    yield name.name, formula

    if r0.formula is None:
        return {}
    return book.derive(Message("the thresholds"), lambda theory: dict(solved(theory)), share=0.05) or {}
