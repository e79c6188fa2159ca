"""SBML's initial assignments may read the state. The language's values read only parameters."""

import sympy
from sympy import Basic, Expr

from epidsl.formats.sbml.document import Refusal
from epidsl.formats.sbml.mathml import within_limits
from epidsl.formats.sbml.quantities import Quantities, Quantity
from epidsl.language import arithmetic
from epidsl.language.codes import Mistake
from epidsl.language.ordering import dependency_order
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import TIME


class StartValues:
    """Each value at the start, with the states that it reads replaced by their own."""

    def __init__(self, quantities: Quantities, states: set[Expr]) -> None:
        by_name = {one.name: one for one in quantities}
        reads = {name: _names_in(_definition(one)) for name, one in by_name.items()}
        order, cycles = dependency_order(reads)
        for cycle in cycles:
            raise Refusal(f"its value depends on itself: {', '.join(cycle[:8])}", by_name[cycle[0]].element)

        self.changing = {TIME, *states, *(one.symbol for one in quantities if one.is_set_by_events)}
        moving = {TIME, *states}
        for quantity in map(by_name.__getitem__, order):
            for group in (self.changing, moving):
                if quantity.formula is not None and quantity.formula.free_symbols & group:
                    group.add(quantity.symbol)
        # A rule that no initial value reads may well be undefined at the start.
        needed = {name for name, one in by_name.items() if one.formula is None}
        for name in reversed(order):
            needed.update(reads[name] if name in needed else ())

        self._values: dict[str, Expr] = {}
        replacements: dict[Basic, Expr] = {TIME: sympy.S.Zero}
        for quantity in (by_name[name] for name in order if name in needed):
            if (definition := _definition(quantity)) is None:
                continue
            try:
                self._values[quantity.name] = within_limits(_replaced(definition, replacements))
            except (Mistake, Refusal, TypeError, ValueError, ArithmeticError) as error:
                raise Refusal(
                    f"its value at the start cannot be worked out: {error}", quantity.element
                ) from None
            if quantity.symbol in moving:
                replacements[quantity.symbol] = self._values[quantity.name]

    def of(self, quantity: Quantity) -> Expr | None:
        return self._values.get(quantity.name)

    def required(self, state: Quantity) -> Expr:
        if state.name not in self._values:
            raise Refusal("it has a rate rule, but no initial value", state.element)
        return self._values[state.name]


def _definition(quantity: Quantity) -> Expr | None:
    return quantity.initial if quantity.formula is None else quantity.formula


def _names_in(formula: Expr | None) -> list[str]:
    return [] if formula is None else sorted(name.name for name in formula.free_symbols)


def _replaced(expr: Basic, replacements: dict[Basic, Expr]) -> Basic:
    """`xreplace`, with the checks on powers, and without a look at branches that are not taken."""
    if not expr.args or expr.free_symbols.isdisjoint(replacements):
        return replacements.get(expr, expr)
    if isinstance(expr, sympy.Piecewise):
        cases: list[tuple[Expr, Basic]] = []
        for value, condition in expr.args:
            if (holds := _replaced(condition, replacements)) == sympy.true:
                return arithmetic.conditional(cases, _replaced(value, replacements))
            if holds != sympy.false:
                cases.append((_replaced(value, replacements), holds))
    parts = [_replaced(part, replacements) for part in expr.args]
    if expr.is_Pow:
        return arithmetic.power(parts[0], parts[1], Span())
    value = expr.func(*parts)
    return arithmetic.checked(value, Span()) if isinstance(value, Expr) else value
