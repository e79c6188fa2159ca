"""Reading a claim's expressions."""

from collections.abc import Mapping

import numpy as np
from sympy import Expr

from epidsl.analysis.equations import StartTime
from epidsl.analysis.numeric.dynamics import Given
from epidsl.analysis.statements import rewritten
from epidsl.analysis.subject import Subject
from epidsl.model.claims import Statement
from epidsl.model.evaluate import evaluate, split_state
from epidsl.model.expressions import R0, Computed, coordinate, symbol
from epidsl.model.model import Model
from epidsl.model.operations import Array
from epidsl.model.program import Program

_R0 = symbol("computed R0")
"""A Program goes by names alone, and a parameter may be called R0."""


def written_out(subject: Subject, statement: Statement) -> Statement:
    """For a small model, in independent parameters, `R0` and the coordinates of compartments alone."""
    if not subject.is_small:
        return statement
    at_start = StartTime(subject.model)

    def coordinate_of(name: Computed) -> Expr:
        equilibrium, _, declared = name.name.partition(".")
        there = {symbol(state): coordinate(equilibrium, state) for state in subject.model.states}
        return at_start(symbol(declared)).xreplace(there)

    def rewrite(expression: Expr) -> Expr:
        return at_start(expression).xreplace(
            {name: coordinate_of(name) for name in expression.atoms(Computed) - {R0}}
        )

    return rewritten(statement, rewrite)


def float_value(
    model: Model, expression: Expr, given: Given, states: Mapping[str, Array], r0: Array
) -> Array:
    """`states` holds the `dfe` and `endemic` state vectors, where they exist."""
    values = {**given, _R0.name: r0}
    for name in expression.atoms(Computed) - {R0}:
        equilibrium, _, declared = name.name.partition(".")
        state = states.get(equilibrium, np.full(len(model.states), np.nan))
        program = Program(model)
        step = program.named(declared)
        values[name.name] = program.run({**given, **split_state(model, state)})[step]
    return evaluate(model, expression.xreplace({R0: _R0}), values)
