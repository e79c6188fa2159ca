"""Forward differentiation that keeps loops, and shares each array's derivatives among its readers."""

from collections import defaultdict
from collections.abc import Iterable

import sympy
from sympy import Expr

from epidsl.codegen import operations as op
from epidsl.codegen.graph import Array, Counter, Graph, Kind, Place, Subscript

Gradient = dict[Place, Expr]
"""The non-zero derivatives by the time and by states.

A key may have counters that the formula lacks: a sum over `I[j]` has a derivative for every `j`.
"""

_MOST_WRITTEN_OUT = 16


class Gradients:
    """A scalar that reads many states, such as a total, stands as a key for them, and is in `hubs`.

    Written out in every rate that reads it, it would make the source grow with the square of the states.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._of_arrays: dict[Array, Gradient] = {}
        self.hubs: dict[Array, Gradient] = {}

    def of(self, formula: Expr) -> Gradient:
        for array in self._graph.needed([formula], known=self._of_arrays):
            self._of_arrays[array] = self._of_array(array)
        return self._of(formula)

    def _of_array(self, array: Array) -> Gradient:
        gradient = self._of(array.value)
        if (summed := array.summed) is not None:
            gradient = _added(self._summed(by, slope, summed) for by, slope in gradient.items())
        gradient = {
            by: self._graph.share(slope, f"d{array.name}_d{by.array.name}" if array.name else "")
            for by, slope in gradient.items()
        }
        if array.shape or len(gradient) <= _MOST_WRITTEN_OUT:
            return gradient
        by_time = {by: slope for by, slope in gradient.items() if by.array.kind is Kind.TIME}
        self.hubs[array] = {by: slope for by, slope in gradient.items() if by not in by_time}
        return by_time | {array.own_place: sympy.S.One}

    def _summed(self, by: Place, slope: Expr, counter: Counter) -> tuple[Place, Expr]:
        if counter not in by.counters:
            return by, self._graph.total(slope, counter)
        # No declared name starts with a digit, so this counter is free in whatever reads the sum.
        axis = [subscript.counter for subscript in by.subscripts].index(counter)
        renamed = {counter: Subscript(Counter(str(axis), counter.start, counter.stop))}
        return by.moved(renamed), self._graph.moved(slope, renamed)

    def _of(self, formula: Expr) -> Gradient:
        if not self._graph.reads(formula):
            return {}
        if formula.is_Symbol:
            return self._of_place(self._graph.place(formula))
        if isinstance(formula, op.choose):
            return self._either(*formula.args)
        if isinstance(formula, (op.minimum, op.maximum)):
            a, b = formula.args
            return self._either(op.below(a, b) if isinstance(formula, op.minimum) else op.below(b, a), a, b)
        terms = []
        for k, argument in enumerate(formula.args):
            if (inner := self._of(argument)) and (outer := _partial(formula, k)) != 0:
                terms += [(by, outer * slope) for by, slope in inner.items()]
        return _added(terms)

    def _of_place(self, place: Place) -> Gradient:
        if place.array.kind in (Kind.STATE, Kind.TIME):
            return {place: sympy.S.One}
        moves = place.bindings
        gradient = self._of_arrays[place.array]
        return _added((by.moved(moves), self._graph.moved(slope, moves)) for by, slope in gradient.items())

    def _either(self, condition: Expr, a: Expr, b: Expr) -> Gradient:
        """Chosen as a whole, since zero times the other branch's NaN would be NaN."""
        first, second = self._of(a), self._of(b)
        return {by: op.choose(condition, first.get(by, 0), second.get(by, 0)) for by in first | second}


def _partial(formula: Expr, k: int) -> Expr:
    """The derivative by the argument at `k`."""
    arguments = formula.args
    if formula.is_Add:
        return sympy.S.One
    if formula.is_Mul:
        return sympy.Mul(*arguments[:k], *arguments[k + 1 :])
    if formula.is_Pow:
        base, exponent = arguments
        return formula * sympy.log(base) if k else exponent * base ** (exponent - 1)
    if isinstance(formula, op.amount_power):
        by_exponent = op.choose(op.below(0, arguments[0]), formula * sympy.log(arguments[0]), 0)
        return (op.amount_power_slope(*arguments), by_exponent, sympy.S.Zero)[k]
    if isinstance(formula, op.magnitude):
        return op.choose(op.below(arguments[0], 0), -1, 1)
    if isinstance(formula, op.table_value):
        return op.table_slope(*arguments)
    return sympy.S.Zero if isinstance(formula, op.Operation) else formula.fdiff(k + 1)


def _added(terms: Iterable[tuple[Place, Expr]]) -> Gradient:
    grouped = defaultdict(list)
    for by, slope in terms:
        grouped[by].append(slope)
    return {by: total for by, slopes in grouped.items() if (total := sympy.Add(*slopes)) != 0}
