"""Results in plain SymPy symbols, so that `formula.subs("beta", 1)` and `sympy.symbols("beta")` match."""

import dataclasses
from typing import Any, TypeVar

import sympy

from epidsl.model.expressions import Computed
from epidsl.model.model import Flow, Model

Result = TypeVar("Result")


def plain(result: Result) -> Result:
    return _plain(result)


def _plain(value: Any) -> Any:
    if isinstance(value, sympy.MatrixBase):
        return value.applyfunc(_plain)
    if isinstance(value, sympy.Symbol):
        return sympy.Symbol(value.name) if type(value) in (sympy.Symbol, Computed) else value
    if isinstance(value, sympy.Basic):
        arguments = list(map(_plain, value.args))
        # A formula keeps the shape that it was given to be short.
        is_shaped = isinstance(value, sympy.Pow | sympy.Max | sympy.Min | sympy.Rel) or (
            value.is_Mul and len(arguments) == 2 and arguments[0].is_Number and arguments[1].is_Add
        )
        return (
            value.func(*arguments, evaluate=False)
            if is_shaped
            else value.func(*arguments)
            if arguments
            else value
        )
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value) and not isinstance(value, Model | Flow | type):
        return dataclasses.replace(
            value, **{f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        )
    return value
