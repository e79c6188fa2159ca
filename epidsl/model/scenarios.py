"""A Model with other values. Domains stay as declared."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from epidsl.errors import unknown_name
from epidsl.model.arrays import entries, positions_of, with_indices
from epidsl.model.expressions import name_of
from epidsl.model.model import DEFAULT_SCENARIO, Assignment, Compartment, Model, Numbers, Parameter

_Valued = TypeVar("_Valued", Compartment, Parameter)


def in_scenario(model: Model, name: str) -> Model:
    """The model whose declared values are those of a scenario."""
    if name == DEFAULT_SCENARIO:
        return model
    for scenario in model.scenarios:
        if scenario.name == name:
            return overridden(model, scenario.overrides)
    raise unknown_name("scenario", name, model.scenario_names)


def overridden(model: Model, assignments: Iterable[Assignment]) -> Model:
    """The model with each assignment, in order, in place of the declared value."""
    compartments = {compartment.name: compartment for compartment in model.compartments}
    parameters = {parameter.name: parameter for parameter in model.parameters}
    for assignment in assignments:
        name = name_of(assignment.target)
        if name in compartments:
            compartments[name] = _assigned(compartments[name], assignment)
        else:
            parameters[name] = _assigned(parameters[name], assignment)
    return replace(model, compartments=tuple(compartments.values()), parameters=tuple(parameters.values()))


def _assigned(declaration: _Valued, assignment: Assignment) -> _Valued:
    value = assignment.value
    if not declaration.loops:
        return replace(declaration, value=value)
    subscripts = assignment.target.subscripts
    if subscripts == tuple(loop.index for loop in assignment.loops) and declaration.shape == tuple(
        len(loop.positions) for loop in assignment.loops
    ):
        if not isinstance(value, Numbers | tuple):
            value = with_indices(
                value, {a: b.index for a, b in zip(subscripts, declaration.loops, strict=True)}
            )
        return replace(declaration, value=value)

    offsets = [
        int(np.ravel_multi_index([int(s.xreplace(positions)) for s in subscripts], declaration.shape))
        for positions in positions_of(assignment.loops)
    ]
    new = entries(value, assignment.loops)
    if isinstance(declaration.value, Numbers) and all(entry.is_number for entry in new):
        numbers = declaration.value.array.copy()
        numbers[offsets] = [float(entry) for entry in new]
        return replace(declaration, value=Numbers(numbers.tobytes()))
    merged = entries(declaration.value, declaration.loops)
    for offset, entry in zip(offsets, new, strict=True):
        merged[offset] = entry
    return replace(declaration, value=tuple(merged))
