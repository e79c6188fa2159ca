"""Strata written out: each element becomes a scalar named `S[young]`. Only for models of modest size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from sympy import Basic, Expr

from epidsl.model.arrays import Positions, entries, positions_of
from epidsl.model.claims import Comparison, Compound, Not, Printed, Statement
from epidsl.model.expressions import Computed, Element, Index, Total, name_of, symbol
from epidsl.model.model import Assignment, At, Event, Every, Model, When


def flatten(model: Model) -> Model:
    """The same model with no dimensions. The state vector keeps its order."""
    return _Flattener(model).flat() if model.dimensions else model


class _Flattener:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = {name: declared.element_names() for name, declared in model.declarations.items()}

    def flat(self) -> Model:
        model, scalar = self.model, self.scalar
        flows = (
            replace(
                flow,
                source=None if flow.source is None else scalar(flow.source, at),
                target=None if flow.target is None else scalar(flow.target, at),
                rate=scalar(flow.rate, at),
                loops=(),
            )
            for flow in model.flows
            for at in positions_of(flow.loops)
        )
        equations = (
            replace(
                equation,
                target=scalar(equation.target, at),
                rate=scalar(equation.rate, at),
                loops=(),
                term_spans=tuple((scalar(term, at), span) for term, span in equation.term_spans),
            )
            for equation in model.equations
            for at in positions_of(equation.loops)
        )
        return replace(
            model,
            dimensions=(),
            compartments=tuple(self.declared(model.compartments)),
            parameters=tuple(self.declared(model.parameters)),
            lets=tuple(self.declared(model.lets)),
            flows=tuple(flow for flow in flows if flow.source != flow.target),
            equations=tuple(equations),
            events=tuple(self.event(event, at) for event in model.events for at in positions_of(event.loops)),
            infected=None if model.infected is None else tuple(self.infected(model.infected)),
            scenarios=tuple(replace(s, overrides=self.assignments(s.overrides, {})) for s in model.scenarios),
            claims=tuple(replace(claim, statement=self.statement(claim.statement)) for claim in model.claims),
        )

    def scalar(self, expression: Basic, at: Positions) -> Expr:
        if isinstance(expression, Index):
            return at[expression]
        if isinstance(expression, Total):
            settings = (at | {expression.index: sympy.Integer(k)} for k in expression.positions)
            return sympy.Add(*(self.scalar(expression.body, setting) for setting in settings))
        if isinstance(expression, Element):
            equilibrium, dot, name = expression.base.name.rpartition(".")
            subscripts = [int(subscript.xreplace(at)) for subscript in expression.subscripts]
            element = self.names[name][np.ravel_multi_index(subscripts, self.model.declarations[name].shape)]
            return Computed(f"{equilibrium}.{element}") if dot else symbol(element)
        if not expression.has(Index, Element):
            return expression
        return expression.func(*(self.scalar(argument, at) for argument in expression.args))

    def declared(self, declarations: tuple) -> Iterator:
        for declaration in declarations:
            values = entries(declaration.value, declaration.loops)
            for name, value in zip(self.names[declaration.name], values, strict=True):
                missing = declaration.value is None or (value is sympy.nan and bool(declaration.loops))
                yield replace(
                    declaration, name=name, loops=(), value=None if missing else self.scalar(value, {})
                )

    def infected(self, places: tuple[Expr, ...]) -> Iterator[Expr]:
        for place in places:
            if isinstance(place, Element):
                yield self.scalar(place, {})
            else:
                yield from map(symbol, self.names[name_of(place)])

    def assignments(self, assignments: tuple[Assignment, ...], outer: Positions) -> tuple[Assignment, ...]:
        return tuple(
            Assignment(self.scalar(one.target, outer | at), self.scalar(value, outer), span=one.span)
            for one in assignments
            for at, value in zip(positions_of(one.loops), entries(one.value, one.loops), strict=True)
        )

    def event(self, event: Event, at: Positions) -> Event:
        trigger: At | Every | When
        match event.trigger:
            case At(time):
                trigger = At(self.scalar(time, at))
            case Every(period, first):
                trigger = Every(self.scalar(period, at), None if first is None else self.scalar(first, at))
            case When(condition):
                trigger = When(self.scalar(condition, at))
        return replace(event, trigger=trigger, assignments=self.assignments(event.assignments, at), loops=())

    def statement(self, statement: Statement) -> Statement:
        match statement:
            case Comparison(left, relation, right):
                return Comparison(self.scalar(left, {}), relation, self.scalar(right, {}))
            case Printed(left):
                return replace(statement, left=self.scalar(left, {}))
            case Not(operand):
                return Not(self.statement(operand))
            case Compound(left, connective, right):
                return Compound(self.statement(left), connective, self.statement(right))
        return statement
