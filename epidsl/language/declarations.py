"""Dimensions, compartments, parameters and `let`s."""

from typing import NamedTuple

import sympy
from lark import Token
from sympy import Expr

from epidsl.language import limits
from epidsl.language.codes import Code, Mistake
from epidsl.language.dimensions import declared_indices, dimension_of
from epidsl.language.formulas import Formulas
from epidsl.language.indices import Indices, loops_of
from epidsl.language.namespace import Entry, Kind, Namespace
from epidsl.language.ordering import dependency_order
from epidsl.language.parser import Document
from epidsl.language.syntax import Node, bare_name, name_in, new_name_in, span_of, string_in, without_sign
from epidsl.language.values import CONSTANT_ROLES, value_of
from epidsl.model.diagnostics import Span
from epidsl.model.model import Compartment, Declaration, Domain, Let, Parameter
from epidsl.names import ascii_name

_KINDS: dict[str, Kind] = {"compartments": "compartment", "parameters": "parameter", "let": "let"}


class Declared(NamedTuple):
    compartments: tuple[Compartment, ...]
    parameters: tuple[Parameter, ...]
    lets: tuple[Let, ...]
    with_domain: frozenset[str]
    """The parameters whose domain is written."""


def declare(document: Document, namespace: Namespace) -> Declared:
    """Enter every name in `namespace`, and resolve its declaration."""
    _enter_dimensions(document, namespace)
    nodes = _enter_names(document, namespace)
    for name, node in nodes.items():
        _enter_stated_dimensions(name, node, namespace)
    # What reads a compartment needs only its dimensions, not its initial value.
    shaped = {name for name, entry in namespace.entries.items() if entry.dimensions is not None}
    last = [name for name in nodes if name in shaped and namespace.entries[name].kind == "compartment"]
    order, cycles = dependency_order({name: _names_in(nodes[name]) for name in nodes if name not in last})
    for cycle in cycles:
        namespace.reporter.add(circular(cycle, namespace.entries[cycle[0]].span).diagnostic)

    resolved: dict[str, Declaration] = {}
    circling = {name for cycle in cycles for name in cycle}
    for name in (*order, *last):
        if name not in circling:
            with namespace.reporter.statement():
                resolved[name] = _declaration(name, nodes[name], namespace)
    written = [resolved[name] for name in nodes if name in resolved]
    _check_sizes(written, namespace)
    return Declared(
        tuple(one for one in written if isinstance(one, Compartment)),
        tuple(one for one in written if isinstance(one, Parameter)),
        _in_reading_order([one for one in written if isinstance(one, Let)]),
        frozenset(name for name, node in nodes.items() if node.children[3] is not None),
    )


def circular(cycle: list[str], span: Span) -> Mistake:
    shown = cycle if len(cycle) <= 8 else [*cycle[:4], "...", cycle[-1]]
    message = f"{cycle[0]} is defined from itself" + (
        f": {' -> '.join([*shown, cycle[0]])}" if cycle[1:] else ""
    )
    return Mistake(Code.CYCLE, span, message, "give one of them a value that does not read the others")


def plain_number(node: Node, namespace: Namespace, role: str) -> Expr:
    for reference in node.all_of("reference"):
        token = reference.children[0]
        if name_in(token) != "pi" or "pi" in namespace.entries:
            raise Mistake(Code.NOT_CONSTANT, span_of(token), f"{role} cannot read a name", "write a number")
    value = Formulas(namespace, Indices(namespace), role).number(node)
    if not value.is_number:
        raise Mistake(Code.NOT_CONSTANT, span_of(node), f"{role} cannot hold a sum", "write a number")
    return value


def _enter_dimensions(document: Document, namespace: Namespace) -> None:
    for node in document.entries("index"):
        token = node.children[0]
        namespace.unread.add(ascii_name(token))
        with namespace.reporter.statement():
            _refuse_duplicate(token, namespace)
            dimension = dimension_of(node)
            namespace.dimensions[dimension.name] = dimension
            namespace.unread.discard(dimension.name)


def _enter_names(document: Document, namespace: Namespace) -> dict[str, Node]:
    written = [(node, kind) for keyword, kind in _KINDS.items() for node in document.entries(keyword)]
    nodes = {}
    for node, kind in sorted(written, key=lambda pair: pair[0].meta.start_pos):
        token = node.children[0]
        with namespace.reporter.statement():
            _refuse_duplicate(token, namespace)
            name = name_in(token)
            changes_with = {name} if kind == "compartment" else set()
            namespace.entries[name] = Entry(kind, span_of(token), changes_with=changes_with)
            nodes[name] = node
    return nodes


def _refuse_duplicate(token: Token, namespace: Namespace) -> None:
    name = new_name_in(token)
    if first := namespace.entries.get(name) or namespace.dimensions.get(name):
        hint = "rename or remove one; to try another value, use a scenario"
        if name != token:
            hint = f"{token} and {name} are one name; {hint}"
        message = f"{token} is already declared, on line {first.span.line}"
        raise Mistake(Code.DUPLICATE, span_of(token), message, hint)


def _enter_stated_dimensions(name: str, node: Node, namespace: Namespace) -> None:
    """Most names say their dimensions outright, so those are known before any value is read."""
    slots = node.children[1].children if node.children[1] else []
    stated = [namespace.dimensions.get(ascii_name(slot.children[1] or slot.children[0])) for slot in slots]
    if len(namespace.dimensions) == 1 and all(len(slot.children[0]) == 1 for slot in slots):
        stated = [*namespace.dimensions.values()] * len(slots)
    if None not in stated:
        namespace.entries[name].dimensions = tuple(filter(None, stated))


def _names_in(declaration: Node) -> list[str]:
    value = declaration.children[2]
    if value is None:
        return []
    summed = {ascii_name(generator.children[0]) for generator in value.all_of("generator")}
    subscripts = {id(part) for parent in value.all_of("subscripts") for part in parent.iter_subtrees()}
    tokens = (node.children[0] for node in value.all_of("reference") if id(node) not in subscripts)
    return [name for name in map(ascii_name, tokens) if name not in summed]


def _declaration(name: str, node: Node, namespace: Namespace) -> Declaration:
    token, _, written, domain, description = node.children
    entry = namespace.entries[name]
    indices = declared_indices(node, namespace)
    entry.dimensions = tuple(binding.dimension for binding in indices.free)
    formulas = Formulas(namespace, indices, CONSTANT_ROLES.get(entry.kind, ""))
    common: dict = {
        "loops": loops_of(indices.free),
        "description": string_in(description),
        "span": entry.span,
    }
    if entry.kind == "parameter":
        value = None if written is None else value_of(written, formulas)
        return Parameter(name, value, Domain() if domain is None else _domain(domain, namespace), **common)
    if domain is not None:
        raise Mistake(Code.WRONG_KIND, span_of(domain), "only a parameter has a domain", "remove it")
    if entry.kind == "compartment":
        return Compartment(name, sympy.S.Zero if written is None else value_of(written, formulas), **common)
    if written is None:
        raise Mistake(Code.MISSING_VALUE, entry.span, f"{token} has no formula", f"write let {token} = ...")
    formula = formulas.number(written)
    entry.changes_with = formulas.changes_with
    return Let(name, formula, **common)


def _domain(node: Node, namespace: Namespace) -> Domain:
    low, high = (_bound(bound, namespace) for bound in node.children)
    if low >= high:
        hint = "write the lower bound first, and leave room between the two"
        raise Mistake(Code.EMPTY_RANGE, span_of(node), "this domain has nothing inside it", hint)
    return Domain(low, high)


def _bound(node: Node, namespace: Namespace) -> Expr:
    sign, size = without_sign(node)
    if ascii_name(bare_name(size) or "").lower() in ("inf", "infinity"):
        return sign * sympy.oo
    return plain_number(node, namespace, "a domain's bound")


def _in_reading_order(lets: list[Let]) -> tuple[Let, ...]:
    by_name = {let.name: let for let in lets}
    order, _ = dependency_order(
        {let.name: sorted(read.name for read in let.value.free_symbols) for let in lets}
    )
    return tuple(by_name[name] for name in order)


def _check_sizes(declarations: list[Declaration], namespace: Namespace) -> None:
    states = elements = 0
    with namespace.reporter.statement():
        for declaration in declarations:
            elements += declaration.size
            states += declaration.size if isinstance(declaration, Compartment) else 0
            if states > limits.STATES:
                raise Mistake(
                    Code.LIMIT, declaration.span, f"a model may have at most {limits.STATES:,} states"
                )
            if elements > limits.ARRAY_SIZE:
                message = f"a model's arrays may hold at most {limits.ARRAY_SIZE:,} numbers in all"
                raise Mistake(Code.LIMIT, declaration.span, message)
