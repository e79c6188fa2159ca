"""What a generated module knows about its model, as JSON. All text from the spec goes here, not in code."""

import math
from typing import Any

from epidsl.codegen.formulas import Formulas
from epidsl.codegen.listing import Listing
from epidsl.codegen.printing import as_float
from epidsl.language.value_checks import names_read, negative_compartments
from epidsl.model.model import Compartment, Dimension, Let, Model, Parameter
from epidsl.model.scenarios import in_scenario


def description_of(model: Model, listing: Listing, formulas: Formulas) -> dict[str, Any]:
    signed = {compartment.name for compartment in negative_compartments(model)}
    scenarios = {name: in_scenario(model, name) for name in model.scenario_names}
    declared_rules = {one.name: formulas.rule(one) for one in _valued(model)}
    return {
        "name": model.name,
        "title": model.title,
        "time": {"start": float(model.time.start), "end": float(model.time.end), "unit": model.time.unit},
        "dimensions": {dimension.name: _elements(dimension) for dimension in model.dimensions},
        "compartments": [_variable(one, one.name in signed) for one in model.compartments],
        "parameters": [_variable(one) for one in model.parameters],
        "lets": [_variable(one) for one in model.lets],
        "values": declared_rules,
        "scenarios": {
            name: {
                one.name: formulas.rule(one)
                for one in _valued(scenario)
                if one.name not in declared_rules or one != model.declarations[one.name]
            }
            for name, scenario in scenarios.items()
        },
        "tables": [{"times": table.times, "values": table.values} for table in model.tables],
        "reads": listing.reads,
        "sizes": listing.sizes,
    }


def _valued(model: Model) -> list[Compartment | Parameter | Let]:
    """The compartments and the parameters, and the lets that their values read."""
    valued: list[Compartment | Parameter | Let] = [*model.compartments, *model.parameters]
    read = {name for one in valued for name in names_read(one.value)}
    for let in reversed(model.lets):
        if let.name in read:
            valued.append(let)
            read.update(names_read(let.value))
    return valued


def _elements(dimension: Dimension) -> Any:
    first = dimension.elements[0]
    if first.isdecimal() and dimension.elements == tuple(str(int(first) + k) for k in range(len(dimension))):
        return {"first": int(first), "count": len(dimension)}
    return dimension.elements


def _variable(declared: Compartment | Parameter | Let, signed: bool = True) -> dict[str, Any]:
    low, high = -math.inf if signed else 0.0, math.inf
    if isinstance(declared, Parameter):
        low, high = as_float(declared.domain.low), as_float(declared.domain.high)
    return {
        "name": declared.name,
        "dimensions": [loop.dimension.name for loop in declared.loops],
        "description": declared.description,
        "domain": [bound if math.isfinite(bound) else None for bound in (low, high)],
    }
