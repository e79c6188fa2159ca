"""Declared values as data, or, where they read other values, as NumPy formulas.

They are kept apart from the equations so that changing one needs no new build.
"""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy import Basic, Expr

from epidsl.codegen import operations as op
from epidsl.codegen.lowering import unsupported
from epidsl.codegen.printing import as_float
from epidsl.language.value_checks import formulas_in, names_read
from epidsl.model.expressions import Element, Index, Total
from epidsl.model.model import Compartment, Let, Numbers, Parameter

_MOST_NUMBERS_AS_TEXT = 400
_FUNCTIONS = {
    sympy.Pow: "power",
    sympy.Abs: "abs",
    sympy.floor: "floor",
    sympy.ceiling: "ceil",
    sympy.Mod: "mod",
    sympy.Lt: "less",
    sympy.Le: "less_equal",
    sympy.Gt: "greater",
    sympy.Ge: "greater_equal",
    sympy.Eq: "equal",
    sympy.Ne: "not_equal",
    sympy.Not: "logical_not",
} | {function: function.__name__ for function in op.SMOOTH_FUNCTIONS}
_REDUCTIONS = {sympy.Min: "minimum", sympy.Max: "maximum", sympy.And: "logical_and", sympy.Or: "logical_or"}


@dataclass(frozen=True)
class Formula:
    """`lambda v, *indices: text`, where `v` maps names to arrays whose last axis is for runs."""

    indices: tuple[str, ...]
    text: str


class Formulas:
    def __init__(self) -> None:
        self.numbered: dict[Formula, int] = {}

    def rule(self, declared: Compartment | Parameter | Let) -> Any:
        """The value as JSON: null, a number, a list, packed numbers, or a formula's number."""
        value = declared.value
        if value is None:
            return None
        if isinstance(value, Numbers):
            return _numbers(value.array)
        if not all(formula.is_number for formula in formulas_in(value)):
            indices = {loop.index: f"i{k}" for k, loop in enumerate(declared.loops)}
            entries = [_text(formula, indices) for formula in formulas_in(value)]
            text = f"[{', '.join(entries)}]" if isinstance(value, tuple) else entries[0]
            number = self.numbered.setdefault(Formula(tuple(indices.values()), text), len(self.numbered))
            return {"formula": number, "reads": names_read(value)}
        return _numbers(np.array([as_float(formula) for formula in formulas_in(value)]))


def _numbers(numbers: np.ndarray) -> Any:
    if numbers.size > _MOST_NUMBERS_AS_TEXT or not np.isfinite(numbers).all():
        return {"packed": base64.b64encode(numbers.astype("<f8").tobytes()).decode()}
    return numbers.item() if numbers.size == 1 else numbers.tolist()


def _text(formula: Basic, indices: dict[Index, str]) -> str:
    def each(parts: tuple[Basic, ...], between: str = ", ") -> str:
        return between.join(_text(part, indices) for part in parts)

    if isinstance(formula, Index):
        return f"np.expand_dims({indices[formula]}, -1)"
    if formula.is_Symbol:
        return f"v[{formula.name!a}]"
    if isinstance(formula, Element):
        parts = (subscript.as_coeff_Add() for subscript in formula.subscripts)
        subscripts = (f"{indices.get(index, 0)} + {int(offset)}" for offset, index in parts)
        return f"v[{formula.base.name!a}][{', '.join(subscripts)}]"
    if isinstance(formula, Total):
        index = "j_" + max(indices.values(), key=len, default="")  # longer than any in scope
        return (
            f"sum({_text(formula.body, indices | {formula.index: index})} for {index} in {formula.positions})"
        )
    if isinstance(formula, sympy.logic.boolalg.BooleanAtom):
        return str(bool(formula))
    if isinstance(formula, Expr) and formula.is_number:
        return repr(as_float(formula))
    if formula.is_Add:
        return f"sum([{each(formula.args)}])"
    if formula.is_Mul:
        upper, lower = sympy.fraction(formula, exact=True)
        product = each(sympy.Mul.make_args(upper), "*")
        return f"({product})" if lower == 1 else f"np.divide({product}, {_text(lower, indices)})"
    if isinstance(formula, sympy.Piecewise):
        values, conditions = zip(*formula.args, strict=True)
        return f"np.select([{each(conditions)}], [{each(values)}], nan)"
    if type(formula) in _REDUCTIONS:
        return f"reduce(np.{_REDUCTIONS[type(formula)]}, [{each(formula.args)}])"
    if type(formula) in _FUNCTIONS:
        return f"np.{_FUNCTIONS[type(formula)]}({each(formula.args)})"
    raise unsupported(formula)
