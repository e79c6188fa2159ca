"""Printing expressions with a model's own words for subscripts, dimensions and tables."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy
from sympy import Basic, Expr
from sympy.core.relational import Relational

from epidsl.language.expression_text import Binding, Piece, Printer
from epidsl.language.indices import first_number
from epidsl.model.arrays import entries
from epidsl.model.expressions import Element, Index, Interpolated, Total, name_of
from epidsl.model.model import Assignment, Compartment, Dimension, Let, Loop, Model, Numbers, Parameter, Value
from epidsl.names import display_name


class ScopedPrinter(Printer):
    def __init__(self, model: Model, scope: Mapping[Index, Dimension] | None = None) -> None:
        super().__init__()
        self._model = model
        self._scope = dict(scope or {})

    def within(self, loops: Iterable[Loop]) -> "ScopedPrinter":
        return ScopedPrinter(self._model, self._scope | {loop.index: loop.dimension for loop in loops})

    def formula(self, expr: Basic) -> str:
        return self.text(self._with_labels(expr))

    def value(self, value: Value, loops: tuple[Loop, ...]) -> str:
        if isinstance(value, Numbers) and value.file is not None:
            return f'file("{value.file}")'
        if not isinstance(value, Numbers | tuple):
            return self.formula(value)
        cells = np.array([self.formula(entry) for entry in entries(value, loops)], dtype=object)
        return _nested(cells.reshape([len(loop.positions) for loop in loops]))

    def declared(self, declaration: Compartment | Parameter | Let) -> str:
        """The left side of a declaration."""
        value = declaration.value if isinstance(declaration.value, Expr) else sympy.S.Zero
        slots = []
        for loop in declaration.loops:
            name, dimension = self.text(loop.index), loop.dimension.name
            if _is_unnamed(loop) and (name == dimension or loop.index not in value.free_symbols):
                slots.append(dimension)
            else:
                is_implied = len(name) == 1 and self._subscripted(value, loop.index)
                slots.append(name if is_implied else f"{name} in {dimension}")
        return declaration.name + f"[{', '.join(slots)}]" * bool(slots)

    def assigned(self, assignment: Assignment) -> str:
        """The left side of an assignment."""
        target, loops = assignment.target, assignment.loops
        if (
            loops
            and all(map(_is_unnamed, loops))
            and target.subscripts == tuple(loop.index for loop in loops)
        ):
            return name_of(target)
        return self.text(target)

    def piece(self, expr: Basic) -> Piece:
        # A Greek index must stay one letter long.
        return Piece(display_name(expr.name)) if isinstance(expr, Index) else super().piece(expr)

    def subscripts(self, element: Element) -> list[str]:
        pairs = zip(element.subscripts, self._dimensions(element), strict=True)
        return [self._position(subscript, dimension) for subscript, dimension in pairs]

    def comparison(self, relation: Relational) -> str:
        for side in relation.args:
            dimension = self._scope.get(side.as_coeff_Add()[1])
            if dimension and first_number(dimension) is None:
                return f" {relation.rel_op} ".join(self._position(part, dimension) for part in relation.args)
        return super().comparison(relation)

    def total(self, total: Total) -> str:
        dimension = self._subscripted(total.body, total.index) or self._fitting(total)
        body = ScopedPrinter(self._model, self._scope | {total.index: dimension})
        labelled = body.piece(body._with_labels(total.body, only=total.index))
        return f"sum({labelled.at_least(Binding.OR)} for {self.text(total.index)} in {dimension.name})"

    def interpolated(self, call: Interpolated) -> str:
        table = self._model.tables[call.table]
        return f'interpolate("{table.file}", "{table.column}")'

    def _with_labels(self, expr: Basic, only: Index | None = None) -> Basic:
        """An index holds a position, counted from 0; in text it stands for its element's number."""
        if isinstance(expr, Index) and expr in self._scope and only in (None, expr):
            return expr - (first_number(self._scope[expr]) or 0)
        if isinstance(expr, Element) or not expr.has(Index):
            return expr
        parts = tuple(self._with_labels(part, only) for part in expr.args)
        return expr if parts == expr.args else expr.func(*parts)

    def _position(self, position: Expr, dimension: Dimension) -> str:
        offset, index = position.as_coeff_Add()
        if position.is_Integer:
            return dimension.elements[int(position)]
        name = dimension.name if index.name.rstrip("_") == dimension.name else self.text(index)
        return f"{name} {'+' if offset > 0 else '-'} {abs(offset)}" if offset else name

    def _dimensions(self, element: Element) -> list[Dimension]:
        declaration = self._model.declarations[element.base.name.rpartition(".")[2]]
        return [loop.dimension for loop in declaration.loops]

    def _subscripted(self, expr: Basic, index: Index) -> Dimension | None:
        if isinstance(expr, Element):
            pairs = zip(expr.subscripts, self._dimensions(expr), strict=True)
            return next((dimension for subscript, dimension in pairs if subscript.has(index)), None)
        if isinstance(expr, Total) and expr.index == index:
            return None
        return next(filter(None, (self._subscripted(part, index) for part in expr.args)), None)

    def _fitting(self, total: Total) -> Dimension:
        """For an index that subscripts nothing, any dimension of the right size gives the same sum."""
        fitting = [
            dimension for dimension in self._model.dimensions if len(dimension) >= total.positions.stop
        ]
        return min(fitting, key=lambda dimension: (len(dimension), first_number(dimension) is None))


def _is_unnamed(loop: Loop) -> bool:
    return loop.index.name.rstrip("_") == loop.dimension.name


def _nested(cells: np.ndarray) -> str:
    return f"[{', '.join(cells if cells.ndim == 1 else map(_nested, cells))}]"
