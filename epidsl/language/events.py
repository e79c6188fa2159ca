"""`at`, `every` and `when`."""

import itertools
from collections.abc import Iterator

import sympy

from epidsl.language.codes import Code, Mistake
from epidsl.language.formulas import Formulas
from epidsl.language.indices import Indices, by_name, loops_of
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, span_of
from epidsl.language.syntax_errors import decimal_comma
from epidsl.language.values import assigned_place
from epidsl.model.model import Assignment, At, Event, Every, When


def events_of(node: Node, namespace: Namespace) -> Iterator[Event]:
    """The line's event; `at 30, 60:` gives one for each time."""
    written = node.children[0].children if node.data == "at" else [node.children[0]]
    for before, after in itertools.pairwise(written):
        if before.data == after.data == "number" and (
            comma := decimal_comma(*before.children, *after.children)
        ):
            message, hint = (
                comma.diagnostic.message,
                f"{comma.diagnostic.hint}; between two times, add a space",
            )
            raise Mistake(Code.DECIMAL_COMMA, comma.diagnostic.span, message, hint)
    for first in written:
        indices = Indices(namespace)
        with indices.opened():
            trigger = _trigger(node, first, Formulas(namespace, indices))
        assignments: dict[sympy.Expr, Assignment] = {}
        for entry in node.children[-1].children:
            assignment = _assignment(entry, indices, namespace)
            if assignments.setdefault(assignment.target, assignment) is not assignment:
                hint = "an event evaluates all its right-hand sides and then assigns, so combine the two"
                raise Mistake(Code.DUPLICATE, assignment.span, "this event assigns to this twice", hint)
        yield Event(trigger, tuple(assignments.values()), by_name(loops_of(indices.free)), span=span_of(node))


def _trigger(node: Node, first: Node, formulas: Formulas) -> At | Every | When:
    if node.data == "when":
        condition = formulas.condition(first)
        if isinstance(condition, sympy.Eq) and formulas.changes_with:
            message = "a solve is unlikely to meet this equality exactly, so the event may never fire"
            hint = "write at TIME: for a time, or compare with >= or <="
            formulas.namespace.reporter.report(Code.EXACT_TRIGGER, span_of(first), message, hint)
        return When(condition)
    formulas.constant = "an event's time"
    if node.data == "at":
        return At(formulas.number(first))
    start = node.children[1]
    return Every(formulas.number(first), None if start is None else formulas.number(start))


def _assignment(node: Node, outer: Indices, namespace: Namespace) -> Assignment:
    reference, written, _ = node.children
    formulas = Formulas(namespace, outer.copy())
    target = assigned_place(reference, formulas)
    value = formulas.number(written)
    shared = len(outer.free)
    for binding, narrowed in zip(outer.free, formulas.indices.free, strict=False):
        binding.start, binding.stop = narrowed.start, narrowed.stop
    return Assignment(target, value, loops_of(formulas.indices.free[shared:]), span=span_of(reference))
