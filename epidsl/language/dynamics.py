"""What changes the state continuously: flows and equations. Also the `infected` list."""

from collections.abc import Iterator

import numpy as np
from lark import Token
from sympy import Expr

from epidsl.language import arithmetic
from epidsl.language.codes import Code, Mistake, Reporter
from epidsl.language.formulas import Formulas
from epidsl.language.indices import Indices, by_name, loops_of
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, name_in, span_of
from epidsl.model.arrays import positions_of
from epidsl.model.expressions import Element, name_of, symbol
from epidsl.model.model import Equation, Flow, Loop, Model


def flows_of(node: Node, namespace: Namespace) -> Iterator[Flow]:
    """One flow for each source on the line."""
    written, arrow, target, sign, _ = node.children
    sources = written.children if written else [None]
    if written is None and target is None:
        hint = "write SOURCE -> TARGET; leave out one of them for births or deaths"
        raise Mistake(Code.FLOW, span_of(arrow), "this flow has neither a source nor a target", hint)
    if written is None and sign.type == "PER_HEAD":
        hint = "write : and the total rate"
        raise Mistake(Code.FLOW, span_of(sign), "@ is a rate per head of the source, and there is none", hint)
    if len(sources) > 1 and sign.type == "COLON":
        hint = "write @ and the rate per head, or give each source a line"
        raise Mistake(Code.FLOW, span_of(sign), "several sources cannot share one total rate", hint)
    if target is None and arrow.type == "INFECTION_ARROW":
        raise Mistake(Code.FLOW, span_of(arrow), "a new infection needs a target", "write -> for an outflow")
    seen = set()
    for source in sources:
        flow = _flow(node, source, namespace)
        if source is not None and flow.source in seen:
            raise Mistake(Code.DUPLICATE, span_of(source), "this source is listed twice", "remove one")
        seen.add(flow.source)
        yield flow


def _flow(node: Node, written_source: Node | None, namespace: Namespace) -> Flow:
    _, arrow, written_target, sign, written_rate = node.children
    formulas, span = Formulas(namespace, Indices(namespace)), span_of(node)
    with formulas.indices.opened():
        source = None if written_source is None else _compartment(written_source, formulas)
        target = None if written_target is None else _compartment(written_target, formulas)
        ends = loops_of(formulas.indices.free)
        rate = formulas.number(written_rate)
    if source == target:
        raise Mistake(Code.FLOW, span, "this flow ends where it starts", "name another target")
    loops = loops_of(formulas.indices.free)
    loops = loops[: len(ends)] + by_name(loops[len(ends) :])
    if loops[: len(ends)] != ends:
        message = "this flow is left out for the elements at which a subscript in its rate is out of range"
        hint = "give each neighbour's term a flow of its own, unless all of it should be left out there"
        namespace.reporter.report(Code.SKIPPED_ELEMENTS, span_of(written_rate), message, hint)
    per_head = sign.type == "PER_HEAD"
    total = rate * source if per_head else rate
    return Flow(source, target, total, loops, arrow.type == "INFECTION_ARROW", per_head, span=span)


def equation_of(node: Node, namespace: Namespace) -> Equation:
    token, subscripts, *_, written = node.children
    if node.data == "leibniz_equation":
        token = _differentiated(token, node.children[3])
    formulas = Formulas(namespace, Indices(namespace))
    with formulas.indices.opened():
        target = _compartment(Node("reference", [token, subscripts]), formulas)
    terms = formulas.terms(written)
    rate = arithmetic.total([term for term, _ in terms], span_of(written))
    return Equation(target, rate, loops_of(formulas.indices.free), tuple(terms), span=span_of(node))


def _differentiated(numerator: Token, denominator: Token) -> Token:
    """The `S` of `dS/dt`."""
    if denominator != "dt" or not numerator.startswith("d") or not numerator[1:].isidentifier():
        wrong = numerator if denominator == "dt" else denominator
        raise Mistake(Code.SYNTAX, span_of(wrong), "this is not a derivative in time", "write dS/dt or S'")
    token = numerator.update(value=numerator[1:])
    token.column, token.start_pos = span_of(numerator).column + 1, (numerator.start_pos or 0) + 1
    return token


def infected_in(node: Node, namespace: Namespace) -> list[Expr]:
    """A whole compartment as its symbol, and part of one as its elements."""
    token, subscripts = node.children
    _require_compartment(token, namespace)
    if subscripts is None:
        return [symbol(name_in(token))]
    formulas = Formulas(namespace, Indices(namespace))
    with formulas.indices.opened():
        place = _compartment(node, formulas)
    loops = loops_of(formulas.indices.free)
    if place.subscripts == tuple(loop.index for loop in loops):
        return [place.base]
    return [place.xreplace(positions) for positions in positions_of(loops)]


def _compartment(reference: Node, formulas: Formulas) -> Expr:
    token = reference.children[0]
    _require_compartment(token, formulas.namespace)
    return formulas.place(reference, symbol(name_in(token)))


def _require_compartment(token: Token, namespace: Namespace) -> None:
    kind = namespace.entry(token).kind
    if kind != "compartment":
        message = f"{token} is a {kind}, where a compartment is needed"
        raise Mistake(Code.WRONG_KIND, span_of(token), message, "declare it under compartments")


def check_one_rule_each(model: Model, reporter: Reporter) -> None:
    """Each element has flows or one equation, and no element is left without one by accident."""
    lines = {compartment.name: np.zeros(compartment.shape, dtype=int) for compartment in model.compartments}
    for equation in model.equations:
        name, elements = name_of(equation.target), _elements(equation.target, equation.loops)
        if earlier := lines[name][elements].max():
            message = f"{name} already has an equation, on line {earlier}"
            reporter.report(Code.DUPLICATE, equation.span, message, "add the terms up in one equation")
        lines[name][elements] = equation.span.line
    for flow in model.flows:
        for place in (end for end in (flow.source, flow.target) if end is not None):
            name, elements = name_of(place), _elements(place, flow.loops)
            if (line := lines[name][elements].max()) > 0:
                message = f"{name} has an equation, on line {line}, so it cannot have flows too"
                reporter.report(Code.FLOW_AND_EQUATION, flow.span, message, "write all its terms one way")
            else:
                lines[name][elements] = -1
    for equation in model.equations:
        name = name_of(equation.target)
        if (
            any(len(loop.positions) < len(loop.dimension) for loop in equation.loops)
            and not lines[name].all()
        ):
            element = model.declarations[name].element_names()[np.flatnonzero(lines[name] == 0)[0]]
            message = f"{element} gets no equation, because a subscript here is out of range for it"
            reporter.report(Code.OUT_OF_RANGE, equation.span, message, f"add a line {element}' = ...")


def _elements(place: Expr, loops: tuple[Loop, ...]) -> tuple:
    """A NumPy index for every element that `place` stands for."""
    if not isinstance(place, Element):
        return ()
    grids = np.ix_(*(loop.positions for loop in loops))
    positions = {loop.index: grid for loop, grid in zip(loops, grids, strict=True)}
    parts = (subscript.as_coeff_Add() for subscript in place.subscripts)
    return tuple(int(offset) + positions.get(index, 0) for offset, index in parts)
