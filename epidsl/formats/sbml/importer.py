"""An SBML file as a Model, by way of the `.epi` text that a person would read."""

import math
import re
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import sympy
from sympy import Expr

from epidsl.errors import InputError
from epidsl.formats.sbml.document import Refusal, read_document
from epidsl.formats.sbml.events import events_of
from epidsl.formats.sbml.quantities import Quantities, Quantity
from epidsl.formats.sbml.reactions import flows_of
from epidsl.formats.sbml.start_values import StartValues
from epidsl.language.codes import Mistake
from epidsl.language.lint import formulas_of
from epidsl.language.load import model_from
from epidsl.language.model_text import model_text, quoted
from epidsl.language.syntax import as_name
from epidsl.language.value_checks import definition_order, negative_compartments
from epidsl.model.diagnostics import Source, SpecError
from epidsl.model.evaluate import evaluate, flow_contributions
from epidsl.model.expressions import symbol
from epidsl.model.model import Compartment, Equation, Flow, Let, Model, Parameter

_GENERATED_ID = re.compile(r"(?i)(new_?)?model_?\d*|noname|case\d+|mw[0-9a-f_]{36}")


class Imported(NamedTuple):
    model: Model
    """Its `source` is the `.epi` text."""
    notes: list[str]
    """What SBML left open, and how it was settled."""


def import_sbml(path: Path) -> Imported:
    notes: list[str] = []
    try:
        document = read_document(path)
        draft = _draft(document.getModel(), path.stem, notes)
    except Refusal as refusal:
        raise refusal.error(path) from None
    except Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None
    notes = list(dict.fromkeys(notes))
    origin = f"Converted from {quoted(path.name)}, SBML Level {document.getLevel()}."
    lines = (
        line for text in (origin, *(f"Note: {note}." for note in notes)) for line in textwrap.wrap(text, 105)
    )
    text = "".join(f"# {line}\n" for line in lines) + "\n" + model_text(draft)
    try:
        return Imported(model_from(Source(f"{path} (as .epi)", text), draft.name, path.parent), notes)
    except SpecError as error:
        raise InputError(f"{path} cannot be imported:\n{error}") from None


def _draft(sbml: Any, stem: str, notes: list[str]) -> Model:
    quantities = Quantities(sbml, notes)
    if sbml.getNumConstraints():
        notes.append("its constraints do not change the solution, and are not checked")
    flows = tuple(flows_of(quantities))
    moved = {place for place, _, _ in flow_contributions(flows)}
    states = [one for one in quantities if one.formula is None and _is_state(one, moved)]
    start = StartValues(quantities, {state.symbol for state in states})
    model = Model(
        _name(sbml.getId(), stem),
        tuple(Compartment(one.name, start.required(one), description=one.description) for one in states),
        tuple(
            Parameter(one.name, start.of(one), description=one.description)
            for one in quantities
            if one.formula is None and one not in states
        ),
        tuple(
            Let(one.name, one.formula, description=one.description)
            for one in quantities
            if one.formula is not None
        ),
        flows,
        tuple(Equation(one.symbol, one.rate) for one in states if one.rate is not None),
        title=" ".join(sbml.getName().split()),
    )
    definition_order(model, {})

    def fixed_value(expr: Expr) -> float | None:
        value = math.nan if expr.free_symbols & start.changing else float(evaluate(model, expr))
        return None if math.isnan(value) else value

    model = replace(model, events=tuple(events_of(quantities, fixed_value)))
    return _with_a_state(_with_equations_for_negatives(_without_unread_rates(model, quantities)), quantities)


def _name(sid: str, stem: str) -> str:
    """COPASI makes an id of the whole title, with `___` for the dash after the author."""
    return as_name(stem if not sid or _GENERATED_ID.fullmatch(sid) else sid.partition("___")[0])


def _is_state(quantity: Quantity, moved: set[Expr]) -> bool:
    element = quantity.element
    is_free_species = element.getElementName() == "species" and not element.getBoundaryCondition()
    return (
        quantity.rate is not None
        or quantity.symbol in moved
        or (is_free_species and quantity.is_set_by_events)
    )


def _without_unread_rates(model: Model, quantities: Quantities) -> Model:
    """A reaction's rate is in its flows; it needs a name only where a formula reads it."""
    reactions = {one.name for one in quantities if one.element.getElementName() == "reaction"}
    read = {name.name for formula in formulas_of(model) for name in formula.free_symbols}
    return replace(model, lets=tuple(let for let in model.lets if let.name not in reactions - read))


def _with_equations_for_negatives(model: Model) -> Model:
    """Flows are for populations, which cannot start below zero."""
    negative = {symbol(compartment.name) for compartment in negative_compartments(model)}
    rates: dict[Expr, Expr] = {}
    for place, rate, _ in flow_contributions(model.flows):
        if place in negative:
            rates[place] = rates.get(place, 0) + rate
    flows = []
    for flow in model.flows:
        source, target = (None if end in negative else end for end in (flow.source, flow.target))
        if (source, target) != (None, None):
            flows.append(Flow(source, target, flow.rate, per_head=flow.per_head and source is not None))
    equations = (*model.equations, *(Equation(place, rate) for place, rate in rates.items()))
    return replace(model, flows=tuple(flows), equations=equations)


def _with_a_state(model: Model, quantities: Quantities) -> Model:
    """A model of rules alone gets a clock, since the language needs a compartment."""
    if model.compartments:
        return model
    clock = quantities.new_symbol("elapsed")
    compartment = Compartment(clock.name, description="time since the start")
    return replace(model, compartments=(compartment,), equations=(Equation(clock, sympy.S.One),))
