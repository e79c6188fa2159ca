"""Times at which the solver stops although nothing jumps, so that no smooth pulse hides inside a step.

They are the centre of `exp(-(t - 100)^2)` or `tanh(t - 30)`, each quarter turn of a sine, and a table's rows.
"""

from collections.abc import Iterator

import sympy
from sympy import Expr

from epidsl.codegen import operations as op
from epidsl.codegen.gradient import Gradients
from epidsl.codegen.graph import Array, Graph, Kind, Reads


def table_rows(graph: Graph, formulas: list[Expr]) -> list[Expr]:
    """For each table that is read, the time of its next row."""
    tables = {part.args[0] for part in _parts(graph, formulas) if isinstance(part, op.table_value)}
    return [op.next_row(table, graph.time) for table in sorted(tables)]


def turning_points(graph: Graph, gradients: Gradients, formulas: list[Expr]) -> list[Expr]:
    """For each function of the time, the next time at which it may turn or be steepest."""
    found = []
    for next_time, argument, slope in _timed_arguments(graph, gradients, formulas):
        bend = gradients.of(slope).get(graph.place(graph.time))
        if bend is None:
            found.append(next_time(graph.time, argument, slope))
        elif next_time is op.next_zero and not _has_straight_part(graph, gradients, argument):
            # From stop to stop, this is Newton's method for the top of a curve such as -log(t/100)^2.
            found.append(op.next_zero(graph.time, slope, bend))
    return list(dict.fromkeys(found))


def quarter_turns(graph: Graph, gradients: Gradients, switches: list[Array]) -> list[Array]:
    """Switches for each sine in a condition whose phase is a curve in time, so that no turn is missed."""
    found = (
        op.floor_of_ratio(argument, sympy.pi / 2)
        for next_time, argument, slope in _timed_arguments(graph, gradients, [one.value for one in switches])
        if next_time is op.next_quarter_turn and gradients.of(slope)
    )
    return [graph.place(graph.define(jump, kind=Kind.SWITCH)).array for jump in dict.fromkeys(found)]


def _has_straight_part(graph: Graph, gradients: Gradients, formula: Expr) -> bool:
    """Such a part has its own landmark, as `t - 100` has in `-(t - 100)^2`."""
    return any(not gradients.of(slope) for _, _, slope in _timed_arguments(graph, gradients, [formula]))


def _timed_arguments(
    graph: Graph, gradients: Gradients, formulas: list[Expr]
) -> Iterator[tuple[type[op.Operation], Expr, Expr]]:
    """Each watched argument that reads the time and no state, between its kind of landmark and its slope."""
    for part in _parts(graph, formulas):
        for next_time, argument in _watched_arguments(graph, part):
            if graph.reads(argument) == Reads.TIME and (argument, next_time) != (graph.time, op.next_zero):
                slope = gradients.of(argument).get(graph.place(graph.time))
                if slope is not None:
                    yield next_time, argument, slope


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
