"""Times at which the solver stops although nothing jumps, so that no smooth pulse hides inside a step.

They are the centre of `exp(-(t - 100)^2)` or `tanh(t - 30)`, each quarter turn of a sine, and a table's rows.
"""

from collections.abc import Iterator

import sympy
from sympy import Expr

from epidsl.codegen import operations as op
from epidsl.codegen.gradient import Gradients
from epidsl.codegen.graph import Graph, Reads


def table_rows(graph: Graph, formulas: list[Expr]) -> list[Expr]:
    """For each table that is read, the time of its next row."""
    tables = {part.args[0] for part in _parts(graph, formulas) if isinstance(part, op.table_value)}
    return [op.next_row(table, graph.time) for table in sorted(tables)]


def turning_points(graph: Graph, gradients: Gradients, formulas: list[Expr]) -> list[Expr]:
    """For each function of a straight line in time, the next time at which it may turn or be steepest."""
    found: dict[Expr, None] = {}
    for part in _parts(graph, formulas):
        for next_time, argument in _watched_arguments(graph, part):
            if argument == graph.time and next_time is op.next_zero:
                continue
            if graph.reads(argument) == Reads.TIME:
                slope = gradients.of(argument).get(graph.place(graph.time))
                if slope is not None and not gradients.of(slope):
                    found[next_time(graph.time, argument, slope)] = None
    return list(found)


def _watched_arguments(graph: Graph, part: Expr) -> list[tuple[type[op.Operation], Expr]]:
    if isinstance(part, (sympy.sin, sympy.cos, sympy.tan)):
        return [(op.next_quarter_turn, part.args[0])]
    if isinstance(part, (sympy.exp, sympy.tanh, sympy.Pow)):
        return [(op.next_zero, argument) for argument in part.args]
    timed = [factor for factor in part.args if graph.reads(factor) == Reads.TIME] if part.is_Mul else []
    return [(op.next_zero, factor) for factor in timed] if len(timed) > 1 else []


def _parts(graph: Graph, formulas: list[Expr]) -> Iterator[Expr]:
    for formula in (*formulas, *(array.value for array in graph.needed(formulas))):
        if graph.reads(formula) & Reads.TIME:
            yield from sympy.preorder_traversal(formula)
