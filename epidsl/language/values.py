"""The right-hand side of a declaration or an override: a formula, a list or a file."""

from collections.abc import Iterator

from sympy import Expr

from epidsl.language.codes import Code, Mistake
from epidsl.language.data_files import array_from_file
from epidsl.language.formulas import Formulas
from epidsl.language.indices import Indices, known_dimensions, loops_of
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, name_in, span_of
from epidsl.language.syntax_errors import refuse_split_numbers
from epidsl.model.expressions import Element, symbol
from epidsl.model.model import Assignment, Loop, Value

CONSTANT_ROLES = {"compartment": "an initial value", "parameter": "a parameter's value"}


def value_of(node: Node, formulas: Formulas) -> Value:
    """The value at each position of the indices that `formulas` has bound so far."""
    loops = loops_of(formulas.indices.free)
    if node.data == "array":
        plain = Formulas(formulas.namespace, Indices(formulas.namespace), formulas.constant)
        return tuple(_entries(node, loops, plain))
    if node.data == "call" and node.children[0] == "file" and loops:
        return array_from_file(node, loops, formulas.namespace)
    return formulas.number(node)


def assigned_place(reference: Node, formulas: Formulas) -> Expr:
    """The left side of an assignment. An array's name alone stands for all of its elements."""
    token, subscripts = reference.children
    namespace, base = formulas.namespace, symbol(name_in(token))
    if namespace.entry(token).kind == "let":
        hint = "assign to the parameters that it reads, or make it a parameter"
        raise Mistake(Code.WRONG_KIND, span_of(token), f"{token} is a let, which follows its formula", hint)
    dimensions = known_dimensions(namespace, token)
    if subscripts is None and dimensions:
        return Element(base, *(formulas.indices.bind(d.name, d, span_of(token)).index for d in dimensions))
    with formulas.indices.opened():
        return formulas.place(reference, base)


def override(reference: Node, value: Node, namespace: Namespace) -> Assignment:
    """An entry of a scenario."""
    formulas = Formulas(namespace, Indices(namespace))
    target = assigned_place(reference, formulas)
    formulas.constant = CONSTANT_ROLES[namespace.entry(reference.children[0]).kind]
    resolved = value_of(value, formulas)
    return Assignment(target, resolved, loops_of(formulas.indices.free), span=span_of(reference))


def _entries(node: Node, loops: tuple[Loop, ...], formulas: Formulas) -> Iterator[Expr]:
    span = span_of(node)
    if not loops:
        if node.data == "array":
            hint = "a list has one level of brackets for each dimension of the name"
            raise Mistake(Code.SHAPE, span, "this is a list, where one number is needed", hint)
        yield formulas.number(node)
        return
    dimension, count = loops[0].dimension.name, len(loops[0].positions)
    if node.data != "array":
        hint = "write a matrix as a list of rows: [[1, 2], [3, 4]]"
        raise Mistake(Code.SHAPE, span, f"a list over {dimension} is needed here", hint)
    if len(node.children) != count:
        refuse_split_numbers(node.children)
        hint = "give one entry for each element, or one value without brackets for all"
        if len(loops) > 1:
            hint = "write a matrix as a list of rows: [[1, 2], [3, 4]]"
        raise Mistake(
            Code.SHAPE,
            span,
            f"{dimension} has {count} elements, but this list has {len(node.children)}",
            hint,
        )
    for child in node.children:
        yield from _entries(child, loops[1:], formulas)
