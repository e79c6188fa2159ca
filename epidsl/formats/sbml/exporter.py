"""A Model as SBML Level 3 Version 2."""

import math
from typing import Any

import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from epidsl.errors import InputError
from epidsl.formats.sbml.library import libsbml
from epidsl.formats.sbml.math_writer import MathWriter, is_short_decimal
from epidsl.language.syntax import as_name
from epidsl.model.expressions import TIME, Total, name_of, symbol
from epidsl.model.flatten import flatten
from epidsl.model.model import Assignment, At, Declaration, Event, Flow, Model, When

_MOST_TERMS = 50_000


def sbml_text(model: Model) -> str:
    """The declared values, with strata written out. SBML has no place for what `left_out` lists."""
    _check_size(model)
    document = libsbml.SBMLDocument(3, 2)
    _Exporter(flatten(model), document.createModel()).write()
    return libsbml.writeSBMLToString(document)


def left_out(model: Model) -> list[str]:
    parts = {
        "scenarios": model.scenarios,
        "claims": model.claims,
        "list of infected compartments": model.infected,
        "marks on new infections": any(flow.marked for flow in model.flows),
    }
    return [name for name, present in parts.items() if present]


def _check_size(model: Model) -> None:
    def terms(expr: Basic) -> int:
        repeats = len(expr.positions) if isinstance(expr, Total) else 1
        return repeats * sum(map(terms, expr.args)) if expr.has(Total) else 1

    rules = [(one.loops, one.value) for one in model.declarations.values()]
    rules += [(flow.loops, flow.rate) for flow in model.flows]
    rules += [(equation.loops, equation.rate) for equation in model.equations]
    rules += [(event.loops + one.loops, one.value) for event in model.events for one in event.assignments]
    size = sum(
        math.prod(len(loop.positions) for loop in loops) * (terms(value) if isinstance(value, Basic) else 1)
        for loops, value in rules
    )
    if size > _MOST_TERMS:
        raise InputError(f"SBML has no arrays, and written out this model would pass {_MOST_TERMS:,} terms")


class _Exporter:
    def __init__(self, model: Model, sbml: Any) -> None:
        self._model, self._sbml = model, sbml
        self._ids = {name: name for name in model.declarations if "[" not in name}
        self._taken = set(self._ids)
        self._ids |= {name: self._new_id(name.rstrip("]")) for name in model.declarations if "[" in name}
        self._math = MathWriter(model, self._ids)

    def write(self) -> None:
        model, sbml = self._model, self._sbml
        sbml.setId(self._new_id(model.name))
        sbml.setName(model.title)
        self._write_species()
        assigned = {name_of(one.target) for event in model.events for one in event.assignments}
        for parameter in model.parameters:
            element = self._declare(sbml.createParameter(), parameter, parameter.name not in assigned)
            self._start(element, element.setValue, parameter.value)
        for let in model.lets:
            self._declare(sbml.createParameter(), let, False)
            self._rule(sbml.createAssignmentRule(), let.name, let.value)
        for equation in model.equations:
            self._rule(sbml.createRateRule(), name_of(equation.target), equation.rate)
        for flow in model.flows:
            self._write_reaction(flow)
        for position, event in enumerate(model.events):
            self._write_event(event, priority=len(model.events) - position)

    def _new_id(self, wish: str) -> str:
        sid, count = as_name(wish), 1
        while sid in self._taken:
            count += 1
            sid = f"{as_name(wish)}_{count}"
        self._taken.add(sid)
        return sid

    def _declare(self, element: Any, declared: Declaration, is_constant: bool) -> Any:
        element.setId(self._ids[declared.name])
        subscripts = "".join(declared.name.partition("[")[1:])
        element.setName(
            f"{declared.description} {subscripts}".strip() if declared.description else declared.name
        )
        element.setConstant(is_constant)
        return element

    def _start(self, element: Any, set_number: Any, value: Any) -> None:
        if value is not None and value.is_number:
            set_number(float(value))
        if value is not None and not is_short_decimal(value):
            assignment = self._sbml.createInitialAssignment()
            assignment.setSymbol(element.getId())
            assignment.setMath(self._math(value))

    def _rule(self, rule: Any, name: str, formula: Expr) -> None:
        rule.setVariable(self._ids[name])
        rule.setMath(self._math(formula))

    def _write_species(self) -> None:
        place = self._sbml.createCompartment()
        place.setId(self._new_id("population"))
        place.setSize(1)
        place.setSpatialDimensions(3)
        place.setConstant(True)
        for compartment in self._model.compartments:
            species = self._declare(self._sbml.createSpecies(), compartment, False)
            species.setCompartment(place.getId())
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            self._start(species, species.setInitialAmount, compartment.value)

    def _write_reaction(self, flow: Flow) -> None:
        source, target = (None if end is None else self._ids[end.name] for end in (flow.source, flow.target))
        reaction = self._sbml.createReaction()
        wish = (
            f"{source}_to_{target}" if source and target else f"from_{source}" if source else f"into_{target}"
        )
        reaction.setId(self._new_id(wish))
        reaction.setReversible(False)
        for sid, create in ((source, reaction.createReactant), (target, reaction.createProduct)):
            if sid is not None:
                reference = create()
                reference.setSpecies(sid)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        for name in sorted({read.name for read in flow.rate.free_symbols}.intersection(self._model.states)):
            if self._ids[name] not in (source, target):
                reaction.createModifier().setSpecies(self._ids[name])
        reaction.createKineticLaw().setMath(self._math(flow.rate))

    def _write_event(self, event: Event, priority: int) -> None:
        """Falling priorities, and values read on execution, give the file's order."""
        condition, extra = self._condition(event)
        element = self._sbml.createEvent()
        element.setId(self._new_id("event"))
        element.setUseValuesFromTriggerTime(False)
        element.createPriority().setMath(self._math(sympy.Integer(priority)))
        trigger = element.createTrigger()
        trigger.setMath(self._math(condition))
        trigger.setInitialValue(isinstance(event.trigger, When))
        trigger.setPersistent(True)
        for target, value in {one.target: one.value for one in (*event.assignments, *extra)}.items():
            self._rule(element.createEventAssignment(), name_of(target), value)

    def _condition(self, event: Event) -> tuple[Boolean, list[Assignment]]:
        """The trigger, and the assignment that moves it on if it repeats."""
        trigger, start = event.trigger, self._model.time.start
        if isinstance(trigger, When):
            return trigger.condition, []
        if isinstance(trigger, At):
            return sympy.And(trigger.time <= TIME, trigger.time >= start), []
        first = start + trigger.period if trigger.first is None else trigger.first
        missed = 0 if trigger.first is None else sympy.Max(0, sympy.ceiling((start - first) / trigger.period))
        count = self._counter(sympy.S.One * missed)
        return first + count * trigger.period <= TIME, [Assignment(count, count + 1)]

    def _counter(self, start: Expr) -> Symbol:
        element = self._sbml.createParameter()
        element.setId(self._new_id("periods_passed"))
        element.setConstant(False)
        self._ids[element.getId()] = element.getId()
        self._start(element, element.setValue, start)
        return symbol(element.getId())
