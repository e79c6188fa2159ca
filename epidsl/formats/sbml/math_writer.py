"""A flat Model's expressions as libSBML's formulas."""

import itertools
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Basic, Expr

from epidsl.formats.sbml.library import libsbml
from epidsl.language.value_checks import negative_compartments
from epidsl.model.arrays import exact
from epidsl.model.expressions import TIME, Interpolated, symbol
from epidsl.model.model import Model, Table

_LARGEST_INTEGER = 2**31 - 1
_NODE_TYPES = {
    sympy.Add: libsbml.AST_PLUS,
    sympy.exp: libsbml.AST_FUNCTION_EXP,
    sympy.log: libsbml.AST_FUNCTION_LN,
    sympy.sin: libsbml.AST_FUNCTION_SIN,
    sympy.cos: libsbml.AST_FUNCTION_COS,
    sympy.tan: libsbml.AST_FUNCTION_TAN,
    sympy.tanh: libsbml.AST_FUNCTION_TANH,
    sympy.Abs: libsbml.AST_FUNCTION_ABS,
    sympy.Min: libsbml.AST_FUNCTION_MIN,
    sympy.Max: libsbml.AST_FUNCTION_MAX,
    sympy.floor: libsbml.AST_FUNCTION_FLOOR,
    sympy.ceiling: libsbml.AST_FUNCTION_CEILING,
    sympy.And: libsbml.AST_LOGICAL_AND,
    sympy.Or: libsbml.AST_LOGICAL_OR,
    sympy.Not: libsbml.AST_LOGICAL_NOT,
    sympy.Eq: libsbml.AST_RELATIONAL_EQ,
    sympy.Ne: libsbml.AST_RELATIONAL_NEQ,
    sympy.Lt: libsbml.AST_RELATIONAL_LT,
    sympy.Le: libsbml.AST_RELATIONAL_LEQ,
    sympy.Gt: libsbml.AST_RELATIONAL_GT,
    sympy.Ge: libsbml.AST_RELATIONAL_GEQ,
    type(sympy.pi): libsbml.AST_CONSTANT_PI,
    type(sympy.E): libsbml.AST_CONSTANT_E,
    type(sympy.true): libsbml.AST_CONSTANT_TRUE,
    type(sympy.false): libsbml.AST_CONSTANT_FALSE,
}


class MathWriter:
    """SBML's clock starts at 0, so `t` is its time plus the model's start."""

    def __init__(self, model: Model, ids: Mapping[str, str]) -> None:
        self._model = model
        self._ids = ids
        signed = negative_compartments(model)
        self._populations = {symbol(one.name) for one in model.compartments if one not in signed}

    def __call__(self, expr: Basic, under_a_root: bool = False) -> Any:
        if expr == TIME:
            clock = _node(libsbml.AST_NAME_TIME)
            clock.setName("time")
            start = self._model.time.start
            return _node(libsbml.AST_PLUS, clock, _number(start)) if start else clock
        if isinstance(expr, sympy.Symbol):
            name = _node(libsbml.AST_NAME)
            name.setName(self._ids[expr.name])
            is_clamped = under_a_root and expr in self._populations  # as in a solve
            return _node(libsbml.AST_FUNCTION_MAX, name, _number(sympy.S.Zero)) if is_clamped else name
        match expr:
            case sympy.Rational():
                return _number(expr)
            case sympy.Pow() if not expr.exp.is_negative:
                base = self(expr.base, under_a_root or not expr.exp.is_Integer)
                return _node(libsbml.AST_FUNCTION_POWER, base, self(expr.exp))
            case sympy.Mul() | sympy.Pow():
                return self._product(expr, under_a_root)
            case sympy.Mod():
                above, below = expr.args
                whole = _node(libsbml.AST_FUNCTION_FLOOR, _node(libsbml.AST_DIVIDE, self(above), self(below)))
                return _node(libsbml.AST_MINUS, self(above), _node(libsbml.AST_TIMES, self(below), whole))
            case sympy.Piecewise():
                parts = [part for case in expr.args for part in case.args][:-1]
                return _node(libsbml.AST_FUNCTION_PIECEWISE, *map(self, parts))
            case sympy.ITE():
                return self(expr.to_nnf(simplify=False))
            case Interpolated():
                return self._interpolation(self._model.tables[expr.table])
        return _node(_NODE_TYPES[expr.func], *(self(part, under_a_root) for part in expr.args))

    def _product(self, expr: Expr, under_a_root: bool) -> Any:
        below, above = sympy.sift(
            sympy.Mul.make_args(expr), lambda f: bool(f.is_Pow and f.exp.is_negative), True
        )

        def times(factors: list[Expr]) -> Any:
            nodes = [self(factor, under_a_root) for factor in factors or [sympy.S.One]]
            return nodes[0] if len(nodes) == 1 else _node(libsbml.AST_TIMES, *nodes)

        divisors = [sympy.Pow(factor.base, -factor.exp) for factor in below]
        return _node(libsbml.AST_DIVIDE, times(above), times(divisors)) if below else times(above)

    def _interpolation(self, table: Table) -> Any:
        rows = [(exact(time), exact(value)) for time, value in zip(table.times, table.values, strict=True)]
        parts = [rows[0][1], sympy.Le(TIME, rows[0][0])]
        for (start, first), (end, last) in itertools.pairwise(rows):
            rise = sympy.Mul((last - first) / (end - start), TIME - start, evaluate=False)
            parts += [sympy.Add(first, rise, evaluate=False), sympy.Le(TIME, end)]
        return _node(libsbml.AST_FUNCTION_PIECEWISE, *map(self, parts), self(rows[-1][1]))


def _node(kind: int, *children: Any) -> Any:
    node = libsbml.ASTNode(kind)
    for child in children:
        node.addChild(child)
    return node


def _number(value: sympy.Rational) -> Any:
    node = libsbml.ASTNode()
    is_small = max(abs(value.p), value.q) <= _LARGEST_INTEGER
    if is_small and value.is_Integer:
        node.setValue(int(value))
    elif is_small and not is_short_decimal(value):
        node.setValue(int(value.p), int(value.q))
    else:
        node.setValue(float(value))
    return node


def is_short_decimal(value: Expr) -> bool:
    """Whether the 15 digits that libSBML writes are all of it."""
    return bool(value.is_Rational and exact(float(f"{float(value):.15g}")) == value)
