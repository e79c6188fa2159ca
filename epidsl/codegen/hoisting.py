"""Moves work out of the rates: what reads only parameters, and what a loop would repeat.

This changes rounding, so it is never applied behind a switch, where `t/7` must be exactly 7 at t = 49.
"""

from collections import defaultdict

import sympy
from sympy import Expr

from epidsl.codegen import operations as op
from epidsl.codegen.graph import Array, Counter, Graph, Kind

Loops = tuple[Counter, ...]


class Hoisting:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._rewritten: dict[Array, Expr] = {}

    def of(self, formula: Expr, loops: Loops) -> Expr:
        """`loops` are those that the formula will stand in, outermost first."""
        for array in self._graph.needed([formula], known=self._rewritten):
            self._rewritten[array] = self._of_array(array)
        return self._of(formula, loops)

    def _of_array(self, array: Array) -> Expr:
        graph = self._graph
        if array.kind is Kind.SWITCH or not array.reads:
            return graph.symbol(array.own_place)
        if array.summed is None:
            return graph.share(self._of(array.value, array.counters), array.name)
        # The summed loop goes outside, so that the inner one has no chain of additions and can use vectors.
        loops = (array.summed, *array.counters)
        factors = (self._along(f, loops) for f in sympy.Mul.make_args(self._of(array.value, loops)))
        return graph.share(graph.total(sympy.Mul(*factors), array.summed), array.name)

    def _along(self, factor: Expr, loops: Loops) -> Expr:
        """A constant matrix, copied so that the innermost loop reads it in order."""
        counters = self._graph.counters(factor)
        if len(counters) < 2 or self._graph.reads(factor) or counters[-1] == loops[-1]:
            return factor
        return self._graph.define(factor, counters=tuple(c for c in loops if c in counters))

    def _of(self, formula: Expr, loops: Loops) -> Expr:
        graph = self._graph
        if formula.is_Symbol:
            place = graph.place(formula)
            if place.array.kind is not Kind.FORMULA or not place.array.reads:
                return formula
            return graph.moved(self._rewritten[place.array], place.bindings)
        if not graph.reads(formula):
            return self._constant(formula)
        own = tuple(counter for counter in loops if counter in graph.counters(formula)) if loops else ()
        if own != loops:
            return graph.share(self._of(formula, own))
        if formula.is_Add:
            return sympy.Add(*(self._of(term, loops) for term in self._collected(formula)))
        if formula.is_Mul:
            return self._product(formula, loops)
        if isinstance(formula, op.TABLE_OPERATIONS):
            return formula
        return formula.func(*(self._of(argument, loops) for argument in formula.args))

    def _constant(self, formula: Expr) -> Expr:
        if formula.is_number:
            return formula
        negated = all(term.as_coeff_Mul()[0].is_negative for term in sympy.Add.make_args(formula))
        return -self._graph.share(-formula) if negated else self._graph.share(formula)

    def _collected(self, total: sympy.Add) -> list[Expr]:
        """`a*S + b*S` as `(a + b)*S`."""
        coefficients = defaultdict(list)
        for term in total.args:
            factors = sympy.Mul.make_args(term)
            varying = [factor for factor in factors if self._graph.reads(factor)]
            coefficients[sympy.Mul(*varying)].append(sympy.Mul(*(f for f in factors if f not in varying)))
        return [
            self._constant(sympy.Add(*terms)) * varying if len(terms) > 1 else terms[0] * varying
            for varying, terms in coefficients.items()
        ]

    def _product(self, product: sympy.Mul, loops: Loops) -> Expr:
        groups = defaultdict(list)
        for factor in product.args:
            groups[bool(self._graph.reads(factor)), frozenset(self._graph.counters(factor))].append(factor)
        factors = []
        for (varies, counters), group in groups.items():
            together = not varies or len(counters) < len(loops)
            factors += [self._of(part, loops) for part in ([sympy.Mul(*group)] if together else group)]
        return sympy.Mul(*factors)
