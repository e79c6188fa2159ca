"""Numbers from a Model, with NumPy alone. A value that is missing or undefined is NaN."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from sympy import Basic, Expr

from epidsl.model.model import Flow, Loop, Model
from epidsl.model.operations import Array
from epidsl.model.program import Program

Contribution = tuple[Expr, Expr, Sequence[Loop]]


def declared_values(model: Model) -> dict[str, NDArray[np.float64]]:
    """Each parameter, initial value and `let` at the start time, in its declared shape."""
    program = Program(model)
    steps = {name: program.named(name) for name in model.declarations}
    values = program.run({})
    return {name: np.asarray(values[step], dtype=np.float64) for name, step in steps.items()}


def evaluate(
    model: Model, expression: Basic, given: Mapping[str, Array] | None = None, loops: Sequence[Loop] = ()
) -> Array:
    """An expression's value, with an axis for each loop.

    `given` overrides declared names and `t`; its arrays may have leading axes, which broadcast.
    """
    program = Program(model)
    step = program.add(expression, loops)
    return program.run({name: np.asarray(value, dtype=float) for name, value in (given or {}).items()})[step]


def flow_contributions(flows: Iterable[Flow]) -> Iterator[Contribution]:
    for flow in flows:
        if flow.source is not None:
            yield flow.source, -flow.rate, flow.loops
        if flow.target is not None:
            yield flow.target, flow.rate, flow.loops


def contributions(model: Model) -> list[Contribution]:
    """Every (compartment, rate, loops) that adds to the right-hand side."""
    written = [(equation.target, equation.rate, equation.loops) for equation in model.equations]
    return [*flow_contributions(model.flows), *written]


def split_state(model: Model, state: Array) -> dict[str, Array]:
    """A state vector, along the last axis, as each compartment's array."""
    parts, start = {}, 0
    for compartment in model.compartments:
        part = state[..., start : start + compartment.size]
        parts[compartment.name] = part.reshape(state.shape[:-1] + compartment.shape)
        start += compartment.size
    return parts
