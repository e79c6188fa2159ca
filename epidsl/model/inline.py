"""Replacing names by their definitions."""

from collections.abc import Iterable

from sympy import Basic, Expr, Symbol

from epidsl.model.arrays import with_indices
from epidsl.model.expressions import Computed, Element, Index, name_of
from epidsl.model.model import Let, Parameter


class Inliner:
    """Writes out the given `let`s and derived parameters wherever they are read, at any depth."""

    def __init__(self, definitions: Iterable[Let | Parameter]) -> None:
        self._definitions = {definition.name: definition for definition in definitions}
        self._done: dict[Basic, Basic] = {}

    def __call__(self, expression: Basic) -> Expr:
        if expression not in self._done:
            self._done[expression] = self._inlined(expression)
        return self._done[expression]

    def _inlined(self, expression: Basic) -> Basic:
        if isinstance(expression, Index | Computed):
            return expression
        if isinstance(expression, Symbol | Element):
            definition = self._definitions.get(name_of(expression))
            if definition is None or not isinstance(definition.value, Basic):
                return expression
            subscripts = expression.subscripts if isinstance(expression, Element) else ()
            indices = {loop.index: s for loop, s in zip(definition.loops, subscripts, strict=True)}
            return self(with_indices(definition.value, indices))
        arguments = tuple(map(self, expression.args))
        return expression if arguments == expression.args else expression.func(*arguments)
